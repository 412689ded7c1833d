import pytest

from rdmdl_lab.errors import LabError
from rdmdl_lab.results.spec import ReportSpec, read_spec


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "paper.yaml").write_text(text, encoding="utf-8")
        return read_spec(tmp_path / "paper.yaml")

    return read


def test_names_stay_text_and_keep_their_order(read):
    spec = read("rows:\n  No: a\n  1.10: b\n  Tübingen: c\nwidth: 3.3\nbaseline: null")
    assert list(spec.rows) == ["No", "1.10", "Tübingen"]
    assert (spec.width, spec.baseline) == (3.3, None)
    assert read_spec(spec.as_dict()) == spec


def test_a_preset_and_an_empty_file_are_specs(read):
    preset = "defaults: []\nmetrics: [log_loss]\nreport:\n  enabled: true\n  width: 4"
    assert read(preset) == ReportSpec(width=4)
    assert read("") == ReportSpec()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("row: {A: a}", "did you mean 'rows'"),
        ("rows: [a, b]", "takes a mapping"),
        ("rows: {}", "is empty"),
        ("rows:\n  A:", "empty entry"),
        ("rows:\n  A: a\n  A: b", "'A' stands twice"),
        ("rows: {A: {cause: knn}}", "from text to text"),
        ("metrics: [auroc, auroc]", "repeats"),
        ("select_on: dataset=sim", "takes a list"),
        ("width: 3in", "takes a number"),
        ("width: nan", "takes a number"),
        ("width: 240", "inches"),
        ("- rows", "holds keys"),
        ("rows: {A: [", "cannot read"),
        ("width: 3\nreport: {baseline: a}", "move width under report"),
    ],
)
def test_a_mistake_gets_one_line_that_names_the_file(read, text, expected):
    with pytest.raises(LabError, match=expected) as error:
        read(text)
    assert "paper.yaml" in str(error.value) and "\n" not in str(error.value)
