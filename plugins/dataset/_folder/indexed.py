"""A folder in the layout of a public benchmark, whose index gives the directions."""

from dataclasses import dataclass, replace
from pathlib import Path

from rdmdl_lab import Pair
from rdmdl_lab.data import layouts
from rdmdl_lab.data.notices import Notices

from .files import Names, files_in
from .labels import DIRECTIONS, Labels
from .reading import Reading, left_out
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


def read_indexed(root: Path, index: str, chosen: Path | None) -> Reading:
    held = _held(root, index)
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
    ]
    return Reading(list(map(labels.applied, held.pairs)), held.exclusions, notices)


def _held(root: Path, index: str) -> _Indexed:
    if index == layouts.TUEBINGEN_INDEX:
        pairs, exclusions = list(layouts.read_tuebingen(root)), layouts.tuebingen_exclusions(root)
        return _Indexed(pairs, exclusions, [index], "pair{}.txt")
    if index == layouts.ANLSMN_LABELS:
        return _Indexed(list(layouts.read_anlsmn(root)), {}, [index], "pair_{}.txt")
    held, files = _Indexed([], {}, []), _ce_files(root)
    for file in files:
        prefix = file.name.removesuffix("pairs.csv") * (len(files) > 1)
        held.pairs.extend(replace(pair, id=prefix + pair.id) for pair in layouts.read_ce(file))
        held.exclusions.update({prefix + i: why for i, why in layouts.ce_exclusions(file).items()})
        held.files.extend([file.name, layouts.ce_targets_file(file).name])
    return held


def _ce_files(root: Path) -> list[Path]:
    return [f for f in sorted(root.glob("*pairs.csv")) if layouts.ce_targets_file(f).exists()]
