"""The messages for the first mistakes that a plugin's author makes."""

import numpy as np
import pytest

from rdmdl_lab.catalog.build import build_from_spec
from rdmdl_lab.conformance import check_plugin
from rdmdl_lab.errors import LabError

REGISTER = "@register('cause', 'mine')\n"
DATACLASS = "@dataclass(frozen=True)\n"


def write(plugins, decorators, declaration, result):
    (plugins.path / "mine.py").write_text(
        "from dataclasses import dataclass, field\nfrom typing import ClassVar\n"
        f"from rdmdl_lab import Distortion, register\n{decorators}class Mine:\n"
        f"    {declaration}\n    def length(self, x):\n        return {result}\n"
    )


def test_an_unknown_plugin_says_how_plugins_are_found(plugins, refusal):
    message = refusal("cause=rice")
    assert "unknown cause" in message and "There is distortion=rice" in message
    assert f"RDMDL_PLUGIN_PATH (now {plugins.path})" in message and "@register" in message


@pytest.mark.parametrize(
    ("decorators", "declaration", "expected"),
    [
        (REGISTER + DATACLASS, "k = 3", "no type annotation in the class Mine; write `k: int = 3`"),
        (REGISTER, "k: int = 3", "is missing @dataclass"),
        (REGISTER, "k = 3", "no type annotation.* and add @dataclass"),
        (DATACLASS + REGISTER, "k: int = 3", "write @register above it"),
        (REGISTER + DATACLASS, "k: ClassVar[int] = 3", "ClassVar"),
        (REGISTER, "def __init__(self, k=3): self.k = k", "field of a @dataclass"),
    ],
)
def test_an_attribute_that_is_no_setting_works_and_is_explained_when_set(
    plugins, refusal, decorators, declaration, expected
):
    write(plugins, decorators, declaration, "self.k")
    assert build_from_spec("cause", "mine", 0).instance.length(np.arange(10.0)) == 3
    with pytest.raises(LabError, match=expected) as caught:
        build_from_spec("cause", "mine cause.k=5", 0)
    assert refusal("cause=mine", "cause.k=5") == str(caught.value)


@pytest.mark.parametrize(
    ("decorators", "declaration", "expected"),
    [
        (REGISTER, "rule: Distortion", "is missing @dataclass"),
        (REGISTER, "rule: int = field(default=3)", "is missing @dataclass"),
        (REGISTER + DATACLASS, "rule = Distortion", "write `rule: Distortion`"),
        (DATACLASS + REGISTER, "rule: Distortion", "write @register above it"),
    ],
)
def test_a_field_that_cannot_be_filled_is_explained(plugins, decorators, declaration, expected):
    write(plugins, decorators, declaration, "self.rule.distortion(x)")
    try:
        problem = next(check_plugin("cause", build_from_spec("cause", "mine", 0).instance)).problem
    except LabError as error:
        problem = str(error)
    assert expected in problem
