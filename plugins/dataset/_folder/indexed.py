"""Read a folder in the layout of a public benchmark, whose index file gives the directions."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rdmdl_lab import Pair
from rdmdl_lab.data import layouts
from rdmdl_lab.data.benchmark import Notices
from rdmdl_lab.errors import LabError
from rdmdl_lab.settings import require
from rdmdl_lab.tables import ReadOptions
from rdmdl_lab.tables.missing import missing_by_column, missing_numbers, split_missing

from .files import PairLookup, list_files
from .label_files import find_label_tables
from .labels import DIRECTION_ROLES, Labels
from .reading import FolderContents, ReaderNotices, notice_other_files, try_read_table


@dataclass(frozen=True)
class _Benchmark:
    """A benchmark's pairs, its other ``files``, and the ``pattern`` of a pair's file name."""

    pairs: list[Pair]
    exclusions: dict[str, str]
    files: list[str]
    pattern: str = "{}"


def find_index_file(root: Path) -> str | None:
    """The file that gives the directions, if the folder has one of the layouts."""
    names = [layouts.TUEBINGEN_INDEX, layouts.ANLSMN_LABELS]
    names += [layouts.ce_targets_file(file).name for file in _ce_files(root)]
    return next((name for name in names if (root / name).exists()), None)


def read_indexed(
    root: Path, index: str, chosen: Path | None, options: ReadOptions
) -> FolderContents:
    reader_notices = ReaderNotices()
    benchmark = _read_benchmark(
        root, index, partial(_read_pair_file, options=options, reader_notices=reader_notices)
    )
    ids = [pair.id for pair in benchmark.pairs]
    files = {
        pair_id: benchmark.pattern.format(pair_id) for pair_id in [*ids, *benchmark.exclusions]
    }
    known = {*benchmark.files, *files.values()}
    others = [name for name in list_files(root) if name not in known]
    found = find_label_tables(root, others, files, chosen)
    labels = Labels(found.used, PairLookup(files))

    excluded = Notices()
    for pair_id, reason in benchmark.exclusions.items():
        excluded.add(f"left out ({reason})", pair_id)
    notices = list(labels.notices)
    if labels.roles & DIRECTION_ROLES:
        notices.append(f"the directions are those of {index}, and the label table's are not used")
    notices += [
        *labels.notice_gaps(ids),
        *found.notices(),
        *excluded.lines(),
        *notice_other_files([name for name in others if name not in found.names]),
        *reader_notices.lines(),
    ]
    pairs = [labels.apply_to(_without_codes(pair, options.missing)) for pair in benchmark.pairs]
    return FolderContents(pairs, benchmark.exclusions, notices)


def _read_pair_file(
    file: Path, options: ReadOptions, reader_notices: ReaderNotices, **layout: Any
) -> np.ndarray:
    """Read plain numbers with the benchmark's parser, and anything else with the table reader."""
    if options == ReadOptions(missing=options.missing):
        try:
            return layouts.read_columns(file, comments=None, **layout)
        except LabError:
            if not file.is_file():
                raise
    positions = tuple(str(i + 1) for i in layout["usecols"])
    missing = tuple(entry for entry in options.missing if not split_missing(entry)[0])
    table = try_read_table(file, replace(options, columns=positions, missing=missing))
    if isinstance(table, LabError):
        raise table
    for column in table.columns:
        require(
            column.kind == "numeric", f"{file}: {column.name} holds no numbers; correct the file"
        )
    reader_notices.add_table(file.name, table)
    return np.array([column.values for column in table.columns])


def _without_codes(pair: Pair, missing: tuple[str, ...]) -> Pair:
    """Set the user's missing values to NaN. A pair's columns are called x and y, or 1 and 2."""
    x, y = (
        np.where(np.isin(values, missing_numbers(codes)), np.nan, values)
        for values, codes in zip((pair.x, pair.y), missing_by_column(missing, "xy"), strict=True)
    )
    return replace(pair, x=x, y=y)


def _read_benchmark(root: Path, index: str, read: layouts.ReadColumns) -> _Benchmark:
    if index == layouts.TUEBINGEN_INDEX:
        pairs = list(layouts.read_tuebingen(root, read))
        return _Benchmark(pairs, layouts.tuebingen_exclusions(root), [index], "pair{}.txt")
    if index == layouts.ANLSMN_LABELS:
        return _Benchmark(list(layouts.read_anlsmn(root, read)), {}, [index], "pair_{}.txt")
    benchmark, files = _Benchmark([], {}, []), _ce_files(root)
    for file in files:
        prefix = file.name.removesuffix("pairs.csv") if len(files) > 1 else ""
        benchmark.pairs.extend(replace(pair, id=prefix + pair.id) for pair in layouts.read_ce(file))
        benchmark.exclusions.update(
            {prefix + i: why for i, why in layouts.ce_exclusions(file).items()}
        )
        benchmark.files.extend([file.name, layouts.ce_targets_file(file).name])
    return benchmark


def _ce_files(root: Path) -> list[Path]:
    return [f for f in sorted(root.glob("*pairs.csv")) if layouts.ce_targets_file(f).exists()]
