"""The generated reference is up to date, and describes everything."""

from dataclasses import dataclass

import pytest

from docs import generate_reference as reference
from rdmdl_lab.registry import inspect_plugin


@pytest.mark.slow
@pytest.mark.parametrize("name", reference.PAGES)
def test_the_page_is_up_to_date(name):
    committed = (reference.FOLDER / name).read_text(encoding="utf-8")
    is_current = committed == reference.render(name)
    assert is_current, f"docs/reference/{name} is stale; run make reference"


def test_a_config_key_needs_a_comment_of_its_own(tmp_path):
    file = tmp_path / "config.yaml"
    file.write_text(
        "# The size.\nsize: 1\nfit:\n  # The number\n  # of steps.\n  steps: 2\n  rate: 3\n"
    )
    rows = reference.key_rows(file)
    assert next(rows) == ["`size`", "`1`", "The size."]
    assert next(rows) == ["`fit.steps`", "`2`", "The number of steps."]
    with pytest.raises(reference.UndescribedError, match=r"fit\.rate"):
        next(rows)


def test_a_plugins_setting_needs_a_description():
    @dataclass
    class Cause:
        """A length."""

        bins: int = 2

        def length(self, x): ...

    with pytest.raises(reference.UndescribedError, match="bins of cause=mine"):
        list(reference.setting_rows(inspect_plugin("cause", "mine", Cause)))


def test_a_docstrings_text_stays_literal():
    text = "L(Y|X) < a*b for ``x_*``"
    assert reference.prose(text, in_table=True) == r"L(Y\|X) \< a\*b for `x_*`"
