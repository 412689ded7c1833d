"""Read a folder's tables, and reword the reader's notices in terms of config keys."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from rdmdl_lab import Pair
from rdmdl_lab.data.benchmark import Notices, shorten_list
from rdmdl_lab.errors import LabError
from rdmdl_lab.tables import ReadOptions, Table, read_table
from rdmdl_lab.toolkit import count

from .headings import hints_at_labels

_CONFIG_KEYS = {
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
class FolderContents:
    """The pairs of a folder, the reason for each that is left out, and notices for the user."""

    pairs: list[Pair] = field(default_factory=list)
    exclusions: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def try_read_table(file: Path, options: ReadOptions) -> Table | LabError:
    try:
        return read_table(file, options)
    except LabError as error:
        return LabError(_flags_to_config_keys(str(error)))


class ReaderNotices(Notices):
    """The reader's notices about many files, grouped by kind, with the layouts first."""

    def __init__(self) -> None:
        super().__init__()
        self._layouts = Notices()

    def add_table(self, name: str, table: Table) -> None:
        self._layouts.add(
            _flags_to_config_keys(f"read {table.summary}"),
            name,
            _notice_group(table.summary, table),
        )
        for text in table.notices:
            self.add(_flags_to_config_keys(text), name, _notice_group(text, table))

    def lines(self, most: int = 20) -> list[str]:
        return [*self._layouts.lines(most), *super().lines(most)]


def _notice_group(notice: str, table: Table) -> tuple[str, ...]:
    """A key shared by notices that differ only in names and numbers, other than missing codes."""
    text = re.sub(r"'[^']*'(, )?", "", notice)
    for column in sorted((column.name for column in table.columns), key=len, reverse=True):
        text = re.sub(rf"(?<!\w){re.escape(column)}(?!\w)", "", text)
    words = dict.fromkeys(re.findall(r"([a-z]+?)s?\b", text))
    return (*words, *re.findall(r"--missing=\S+", notice))


def _flags_to_config_keys(text: str) -> str:
    for flag, key in _CONFIG_KEYS.items():
        text = re.sub(rf"(?<![^\s(]){flag}", key, text)
    return text


def notice_other_files(names: list[str]) -> list[str]:
    """List the unused files, starting with those whose names suggest labels."""
    shown = shorten_list(sorted(names, key=hints_at_labels, reverse=True))
    return [f"left out {count(len(names), 'other file')}: {shown}"] if names else []
