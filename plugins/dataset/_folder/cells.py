"""The cells of a label table as text, in whichever format it is saved."""

import json
from pathlib import Path
from typing import Any

from rdmdl_lab.errors import LabError, one_line
from rdmdl_lab.tables import read_cells
from rdmdl_lab.tables.model import Row

from .files import bare_stem
from .headings import role_of

_MOST_TITLE_LINES = 6
_JSON_LINES = (".jsonl", ".ndjson")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


def label_rows(file: Path) -> list[Row]:
    """The header and the rows below it, without a title above."""
    suffix = file.suffix.lower()
    if suffix not in (".parquet", ".dta", ".json", *_JSON_LINES) or not file.is_file():
        return _without_title(read_cells(file))
    try:
        records = _json_records(file) if "json" in suffix else _frame_records(file)
        headings = list(dict.fromkeys(key for record in records for key in record))
        cells = [[_text(record.get(key)) for key in headings] for record in records]
    except Exception as error:  # Each library has errors of its own.
        raise LabError(
            f"cannot read {file} as a label table ({one_line(error)}); "
            "save it as CSV, with the header pair,truth,weight"
        ) from None
    return list(enumerate([list(map(str, headings)), *cells], 1))


def has_several_sheets(file: Path) -> bool:
    if file.suffix.lower() not in _WORKBOOKS:
        return False
    from python_calamine import CalamineWorkbook

    with CalamineWorkbook.from_path(file) as book:
        return sum(book.get_sheet_by_name(name).height > 0 for name in book.sheet_names) > 1


def _without_title(rows: list[Row]) -> list[Row]:
    """The header is the first of the top rows with two headings that we know."""
    for i, (_, cells) in enumerate(rows[:_MOST_TITLE_LINES]):
        roles = set(map(role_of, cells)) - {None}
        if len(roles) > 1 or (i == 0 and roles):
            return rows[i:]
    return rows


def _frame_records(file: Path) -> list[dict[Any, Any]]:
    import pandas as pd

    frame = pd.read_stata(file) if file.suffix.lower() == ".dta" else pd.read_parquet(file)
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index()
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def _json_records(file: Path) -> list[dict[Any, Any]]:
    """From records, or from an object with a record or one value for each pair."""
    text = file.read_text(encoding="utf-8-sig")
    if file.suffix.lower() in _JSON_LINES:
        return [json.loads(line) for line in text.splitlines() if line.strip()]
    held = json.loads(text)
    if not isinstance(held, dict):
        return held
    role = role_of(bare_stem(file.name)) or "truth"
    return [
        {"name": name} | (given if isinstance(given, dict) else {role: given})
        for name, given in held.items()
    ]


def _text(value: Any) -> str:
    return "" if value is None else str(value)
