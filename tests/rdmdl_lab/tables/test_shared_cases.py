"""Each awkward file gives the rows of its clean twin, or names the value that is in the way."""

import json
import re

import numpy as np
import pytest

from rdmdl_lab.tables import ReadOptions, read_table
from rdmdl_lab.tables.missing import code_warnings

from support import SHARED

FOLDER = SHARED / "cases" / "files"
ABSENT = pytest.param(None, marks=pytest.mark.skip(reason="needs ../shared/cases"))


def complete_rows(table):
    values = np.array([column.values for column in table.columns])
    return values[:, np.isfinite(values).all(axis=0)]


@pytest.mark.parametrize("name", [case.name for case in sorted(FOLDER.glob("*"))] or [ABSENT])
def test_a_case_reads_as_its_clean_twin(name):
    case = json.loads((FOLDER / name / "case.json").read_text(encoding="utf-8"))
    file, columns = next((FOLDER / name).glob("input.*")), tuple(case["columns"])
    missing = [word.removeprefix("--missing=") for word in case.get("args", ())]
    if name.startswith("code-"):
        column = read_table(file, ReadOptions(columns)).columns[1]
        (warning,) = code_warnings(column.name, column.values)
        missing = re.findall("--missing=(.*)", warning)
        assert missing == [case["or_mentions"]]
    table = read_table(file, ReadOptions(columns, missing=tuple(missing)))
    clean = read_table(FOLDER / name / "clean.csv", ReadOptions(columns))
    np.testing.assert_array_equal(complete_rows(table), complete_rows(clean))
