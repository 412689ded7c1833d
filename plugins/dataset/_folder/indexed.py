"""A folder in the layout of a public benchmark, whose index gives the directions."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rdmdl_lab import Pair
from rdmdl_lab.data import layouts
from rdmdl_lab.data.notices import Notices
from rdmdl_lab.errors import LabError
from rdmdl_lab.settings import require
from rdmdl_lab.tables import ReadOptions
from rdmdl_lab.tables.columns import missing_numbers

from .files import Names, files_in
from .labels import DIRECTIONS, Labels
from .reading import Reading, Remarks, left_out, table_or_error
from .search import label_tables


@dataclass(frozen=True)
class _Indexed:
    """``files`` are those that the layout reads, and ``pattern`` makes a pair's file of its id."""

    pairs: list[Pair]
    exclusions: dict[str, str]
    files: list[str]
    pattern: str = "{}"


def index_of(root: Path) -> str | None:
    """The file that gives the directions, if the folder has one of the layouts."""
    names = [layouts.TUEBINGEN_INDEX, layouts.ANLSMN_LABELS]
    names += [layouts.ce_targets_file(file).name for file in _ce_files(root)]
    return next((name for name in names if (root / name).exists()), None)


def read_indexed(root: Path, index: str, chosen: Path | None, options: ReadOptions) -> Reading:
    remarks = Remarks()
    held = _held(root, index, partial(_columns, options=options, remarks=remarks))
    ids = [pair.id for pair in held.pairs]
    files = {pair_id: held.pattern.format(pair_id) for pair_id in [*ids, *held.exclusions]}
    known = {*held.files, *files.values()}
    others = [name for name in files_in(root) if name not in known]
    found = label_tables(root, others, files, chosen)
    labels = Labels(found.used, Names(files))

    excluded = Notices()
    for pair_id, reason in held.exclusions.items():
        excluded.add(f"left out ({reason})", pair_id)
    overruled = f"the directions are those of {index}, and the label table's are not used"
    notices = [
        *labels.notices,
        *[overruled] * bool(labels.roles & DIRECTIONS),
        *labels.gaps(ids),
        *found.notices(),
        *excluded.lines(),
        *left_out([name for name in others if name not in found.names]),
        *remarks.lines(),
    ]
    pairs = [labels.applied(_without_codes(pair, options.missing)) for pair in held.pairs]
    return Reading(pairs, held.exclusions, notices)


def _columns(file: Path, options: ReadOptions, remarks: Remarks, **layout: Any) -> np.ndarray:
    """Plain numbers are read as the benchmark's own are, and all else as any table is."""
    if options == ReadOptions(missing=options.missing):
        try:
            return layouts.read_columns(file, comments=None, **layout)
        except LabError:
            if not file.is_file():
                raise
    positions = tuple(str(i + 1) for i in layout["usecols"])
    table = table_or_error(file, replace(options, columns=positions))
    if isinstance(table, LabError):
        raise table
    for column in table.columns:
        require(column.kind == "numeric", f"{file}: {column.name} holds no numbers; mend the file")
    remarks.on_table(file.name, table)
    return np.array([column.values for column in table.columns])


def _without_codes(pair: Pair, missing: tuple[str, ...]) -> Pair:
    codes = missing_numbers(missing)
    x, y = (np.where(np.isin(values, codes), np.nan, values) for values in (pair.x, pair.y))
    return replace(pair, x=x, y=y)


def _held(root: Path, index: str, read: layouts.ReadColumns) -> _Indexed:
    if index == layouts.TUEBINGEN_INDEX:
        pairs = list(layouts.read_tuebingen(root, read))
        return _Indexed(pairs, layouts.tuebingen_exclusions(root), [index], "pair{}.txt")
    if index == layouts.ANLSMN_LABELS:
        return _Indexed(list(layouts.read_anlsmn(root, read)), {}, [index], "pair_{}.txt")
    held, files = _Indexed([], {}, []), _ce_files(root)
    for file in files:
        prefix = file.name.removesuffix("pairs.csv") * (len(files) > 1)
        held.pairs.extend(replace(pair, id=prefix + pair.id) for pair in layouts.read_ce(file))
        held.exclusions.update({prefix + i: why for i, why in layouts.ce_exclusions(file).items()})
        held.files.extend([file.name, layouts.ce_targets_file(file).name])
    return held


def _ce_files(root: Path) -> list[Path]:
    return [f for f in sorted(root.glob("*pairs.csv")) if layouts.ce_targets_file(f).exists()]
