"""What a folder was found to hold, and the table reader in the words of a data set."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from rdmdl_lab import Pair
from rdmdl_lab.data.notices import Notices, some_of
from rdmdl_lab.errors import LabError
from rdmdl_lab.tables import ReadOptions, Table, read_table
from rdmdl_lab.toolkit import count

from .headings import hints_at_labels

_KEYS = {
    r"--decimal \. or --decimal ,": "dataset.decimal=. or \"dataset.decimal=','\"",
    r"--missing=([^\s,;]+)": r"'dataset.missing=[\1]'",
    r"--no-header\b": "dataset.header=false",
    r"--header-line\b": "dataset.header_line",
    r"--data-lines\b": "dataset.data_lines",
    r"--header\b": "dataset.header=true",
    r"--(delimiter|decimal|encoding|sheet|member|missing)\b": r"dataset.\1",
    r"--x and --y\b": "dataset.columns",
    r"--preview\b": "rdmdl-lab infer FILE --preview",
}


@dataclass
class Reading:
    pairs: list[Pair] = field(default_factory=list)
    exclusions: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def table_or_error(file: Path, options: ReadOptions) -> Table | LabError:
    try:
        return read_table(file, options)
    except LabError as error:
        return LabError(_with_keys(str(error)))


class Remarks(Notices):
    """What the reader said of many files. How they were read comes first."""

    def __init__(self) -> None:
        super().__init__()
        self._layouts = Notices()

    def on_table(self, name: str, table: Table) -> None:
        self._layouts.add(_with_keys(f"read {table.summary}"), name, _kind(table.summary, table))
        for text in table.notices:
            self.add(_with_keys(text), name, _kind(text, table))

    def lines(self, most: int = 20) -> list[str]:
        return [*self._layouts.lines(most), *super().lines(most)]


def _kind(remark: str, table: Table) -> tuple[str, ...]:
    """Remarks that differ in names, cells and numbers are one kind, unless they name a code."""
    text = re.sub(r"'[^']*'(, )?", "", remark)
    for column in sorted((column.name for column in table.columns), key=len, reverse=True):
        text = re.sub(rf"(?<!\w){re.escape(column)}(?!\w)", "", text)
    words = dict.fromkeys(re.findall(r"([a-z]+?)s?\b", text))
    return (*words, *re.findall(r"--missing=\S+", remark))


def _with_keys(text: str) -> str:
    for flag, key in _KEYS.items():
        text = re.sub(rf"(?<![^\s(]){flag}", key, text)
    return text


def left_out(names: list[str]) -> list[str]:
    """Names that hint at labels come first, so that they are among those shown."""
    shown = some_of(sorted(names, key=hints_at_labels, reverse=True))
    return [f"left out {count(len(names), 'other file')}: {shown}"] * bool(names)
