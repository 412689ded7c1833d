"""Text columns keep their values, and a missing value can apply to one column."""

import numpy as np
import pandas as pd
import pytest

from rdmdl_lab.errors import LabError
from rdmdl_lab.tables import ReadOptions, read_frame, read_table

WRITERS = {
    "csv": lambda frame, file: frame.to_csv(file, index=False),
    "xlsx": lambda frame, file: frame.to_excel(file, index=False),
    "json": lambda frame, file: frame.to_json(file, orient="records"),
    "parquet": lambda frame, file: frame.to_parquet(file),
    "dta": lambda frame, file: frame.to_stata(file, write_index=False),
}


def survey(rows=30):
    return pd.DataFrame(
        {
            "pain": [("None", "Mild", "Severe", None)[i % 4] for i in range(rows)],
            "zip": [f"{(2134 + 977 * i) % 99_999:05}" for i in range(rows)],
            "dose": np.arange(rows) % 5,
            "level": np.arange(rows) % 7 / 2,
        }
    )


@pytest.fixture(params=[*WRITERS, "frame"])
def read_survey(request, tmp_path):
    def read(**options):
        if request.param == "frame":
            return read_frame(survey(), ReadOptions(**options))
        file = tmp_path / f"survey.{request.param}"
        WRITERS[request.param](survey(), file)
        return read_table(file, ReadOptions(**options))

    return read


def test_text_and_leading_zeros_are_kept_in_every_format(read_survey):
    pain, codes, dose, _ = read_survey().columns
    assert pain.kind == "text" and list(pain.labels[:4]) == ["None", "Mild", "Severe", None]
    assert codes.has_leading_zeros and list(codes.labels) == list(survey()["zip"])
    assert not dose.has_leading_zeros and list(dose.labels[:2]) == ["0", "1"]


def test_a_missing_value_for_one_column_leaves_the_others(read_survey):
    pain, _, dose, level = read_survey(missing=("DOSE=0", "pain=Mild")).columns
    np.testing.assert_array_equal(np.isnan(dose.values), survey()["dose"] == 0)
    np.testing.assert_array_equal(level.values, survey()["level"])
    assert dose.labels[0] is None and set(pain.labels) == {"None", "Severe", None}
    with pytest.raises(LabError, match=r"'dosis=0'.*unknown column"):
        read_survey(missing=("dosis=0",))


def test_labels_stay_aligned_when_rows_are_left_out(read):
    frame = survey()[["pain", "dose", "level"]]
    lines = frame.to_csv(index=False).splitlines()
    lines[1:1] = [f"Total,{frame.dose.sum()},{frame.level.sum()}"]
    lines[9:9] = ["# a comment", ""]
    pain, dose, _ = read("\n".join(lines)).columns
    assert list(dose.values) == list(frame.dose)
    assert list(pain.labels) == [("None", "Mild", "Severe", None)[i % 4] for i in range(30)]


@pytest.mark.slow
def test_labels_and_dates_survive_reading_in_blocks(read):
    codes = [f"{999 if 15_000 < i < 15_005 else 10_000 + i:05}" for i in range(30_000)]
    days = np.datetime64("1970-01-01") + np.arange(30_000)
    rows = (
        f"P{i},{day},{code},{i}.5\n" for i, (day, code) in enumerate(zip(days, codes, strict=True))
    )
    ids, day, code, _ = read("id,day,zip,x\n" + "".join(rows)).columns
    assert list(ids.labels) == [f"P{i}" for i in range(30_000)] and list(code.labels) == codes
    np.testing.assert_array_equal(day.times, np.arange(30_000) * 86_400)


def test_declared_categories_are_marked(tmp_path):
    frame = pd.DataFrame({"kind": pd.Categorical(["a", "b", "a"]), "x": [1.5, 2.5, 3.5]})
    frame.to_stata(tmp_path / "t.dta", write_index=False)
    for table in (read_frame(frame), read_table(tmp_path / "t.dta")):
        assert [column.is_categorical for column in table.columns] == [True, False]
        assert list(table.columns[0].labels) == ["a", "b", "a"]


def test_frames_with_unusual_types():
    frame = {
        "flag": [True, False, None],
        "mixed": [1, "two", 3.5],
        "count": pd.array([1, None, 3], dtype="Int64"),
        "bin": pd.cut([1, 5, 9], [0, 4, 10]),
        "month": pd.period_range("1970-01", periods=3, freq="M"),
    }
    flag, mixed, counts, bins, month = read_frame(frame).columns
    assert flag.is_categorical and list(flag.labels) == ["True", "False", None]
    np.testing.assert_array_equal([mixed.values, counts.values], [[1, np.nan, 3.5], [1, np.nan, 3]])
    assert list(bins.labels) == ["(0, 4]", "(4, 10]", "(4, 10]"]
    assert list(month.times / 86_400) == [0, 31, 59]
