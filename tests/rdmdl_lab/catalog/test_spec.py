import pytest

from rdmdl_lab.catalog.spec import spec_to_config, spec_to_overrides
from rdmdl_lab.hydra_app.config import resolve

PATHS = ["pairs,2024", "a b", "[2024]", "{a}", "1.10", "a=b", "it's", "données (2)", "C:\\a b\\"]


@pytest.mark.parametrize(
    ("kind", "spec", "key", "expected"),
    [
        *[("dataset", f'folder dataset.path="{path}"', "path", path) for path in PATHS],
        ("dataset", "generated count=50", "count", 50),
        ("dataset", "generated dataset.count='50'", "count", 50),
        ("method", "consensus members=['a x=1,b:2',007]", "members", ["a x=1,b:2", "007"]),
        ("method", "consensus method.members='[a x=1,b]'", "members", ["a x=1", "b"]),
        ("method", r'consensus method.members=["a x=C:\new"]', "members", [r"a x=C:\new"]),
    ],
)
def test_a_spec_string_means_the_same_with_and_without_hydra(kind, spec, key, expected):
    assert spec_to_config(kind, spec, seed=0)[0][kind][key] == expected
    assert resolve(spec_to_overrides(kind, spec))[kind][key] == expected
