from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from rdmdl_lab import Pair, register
from rdmdl_lab.data.benchmark import Notices, complete_rows
from rdmdl_lab.data.layouts import ANLSMN_LABELS, TUEBINGEN_INDEX
from rdmdl_lab.settings import require
from rdmdl_lab.tables import ReadOptions
from rdmdl_lab.tables.missing import code_warnings

from ._folder.indexed import find_index_file, read_indexed
from ._folder.reading import FolderContents
from ._folder.tree import read_tree

_READ_OPTIONS = (
    *("columns", "delimiter", "decimal", "encoding", "header"),
    *("sheet", "header_line", "data_lines", "member"),
)


@register("dataset", "folder")
@dataclass(frozen=True)
class Folder:
    """Your own labelled pairs: the Tübingen layout, the CE layout, or a tree of two-column files.

    Parameters
    ----------
    path
        The folder that holds the pairs.
    labels
        A table of directions, weights, sources and further labels. By default it is ``labels.csv``
        in the folder, if there is one. A file that it does not list has its cause first.
    missing
        Values that stand for a missing one, such as -999. ``dose=0`` applies to one column.
    columns
        For a tree: the two columns of each file, by name or position, where it has more.
    decimal, delimiter, encoding, header, header_line, data_lines, member, sheet
        As the flags of ``rdmdl-lab infer``, for every file. They are detected if unset.
    """

    path: Path
    labels: Path | None = None
    decimal: str | None = None
    missing: tuple[str, ...] | str = ()
    columns: tuple[str, ...] = ()
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    header_line: int | None = None
    data_lines: str | None = None
    sheet: str | None = None
    member: str | None = None

    def __post_init__(self) -> None:
        require(self._root.is_dir(), f"{self.path} is not a folder; set dataset.path to one")
        require(self.decimal in (None, ".", ","), "decimal must be '.' or ','")
        require(
            len(set(self.columns)) == len(self.columns) in (0, 2),
            "columns must name two different columns, such as [dose,effect]",
        )

    def pairs(self) -> Iterator[Pair]:
        vars(self).pop("_reading", None)  # The files may have changed since the last call.
        return iter(self._contents.pairs)

    def exclusions(self) -> dict[str, str]:
        return self._contents.exclusions

    def notices(self) -> list[str]:
        return self._contents.notices

    def unused(self) -> tuple[str, ...]:
        index = find_index_file(self._root)
        if index is None:
            return ()
        return ("columns",) if index in (TUEBINGEN_INDEX, ANLSMN_LABELS) else _READ_OPTIONS

    @property
    def _root(self) -> Path:
        return self.path.expanduser()

    @property
    def _codes(self) -> tuple[str, ...]:
        return (self.missing,) if isinstance(self.missing, str) else tuple(self.missing)

    @property
    def _label_file(self) -> Path | None:
        """A path that leads nowhere from the working folder is tried from the data set's."""
        if self.labels is None:
            return None
        file = self.labels.expanduser()
        return self._root / file if not file.exists() and (self._root / file).exists() else file

    @cached_property
    def _contents(self) -> FolderContents:
        given = {key: getattr(self, key) for key in _READ_OPTIONS if key not in self.unused()}
        options = ReadOptions(missing=self._codes, **given)
        if index := find_index_file(self._root):
            contents = read_indexed(self._root, index, self._label_file, options)
        else:
            contents = read_tree(self._root, self._label_file, options)
        codes, dropped = Notices(), Notices()
        remedy = f"'dataset.missing=[{','.join([*self._codes, '{value}'])}]'"
        for pair in contents.pairs:
            for name, values in zip(pair.description or "xy", (pair.x, pair.y), strict=True):
                for text in code_warnings(name, values, remedy):
                    codes.add(text, f"pair {pair.id}", kind=text.rpartition("dataset.missing")[2])
        pairs = [complete_rows(pair, dropped) for pair in contents.pairs]
        notices = [*contents.notices, *dropped.lines(), *codes.lines()]
        return FolderContents(pairs, contents.exclusions, notices)
