"""What a reader should know of the data behind the figures."""

from collections import defaultdict

from .._support.terminal import count
from .comparison import Comparison
from .table import Cell, Table

# Below this, the bootstrap's intervals cover the truth clearly less often than they say.
_FEW_SOURCES = 10
_MOST_NAMED = 12


def data_table(comparison: Comparison) -> Table:
    rows: list[list[Cell | str]] = []
    for dataset, entries in comparison.ranked.items():
        run = entries[0].run
        reasons: dict[str, list[str]] = defaultdict(list)
        for pair_id, reason in run.info.excluded.items():
            reasons[reason].append(pair_id)
        left_out = "; ".join(f"{reason}: {_listed(ids, 'pair')}" for reason, ids in reasons.items())
        sources = f"{run.source_count:,}" if run.named_sources else "–"
        sizes = f"{len(run.weights):,}", sources, f"{run.weights.sum():.6g}"
        rows.append([dataset, *map(Cell, sizes), run.data_digest[:12], left_out])
    return Table("", ["data set", "pairs", "sources", "weight", "digest", "left out"], rows)


def notices(comparison: Comparison) -> list[str]:
    """What the data sets had to say, each thing once, and then the cautions."""
    said = [(text, e.dataset) for e in comparison.entries for text in e.run.info.notices]
    return _by_text(said) + cautions(comparison)


def cautions(comparison: Comparison) -> list[str]:
    """Where the intervals are not what a reader would take them for."""
    said = []
    for _, dataset, run in comparison.finished:
        if run.sources_from and run.named_sources:
            text = "Runs stored without sources borrow them from newer ones, and get new intervals."
            said.append((text, dataset))
        elif "sources" not in run.metrics and not run.sources_from:
            said.append(("Stored without sources, so the intervals resample pairs.", dataset))
        if 1 < run.source_count < _FEW_SOURCES:
            said.append((f"With under {_FEW_SOURCES} sources, intervals are too narrow.", dataset))
        elif run.source_count == 1:
            said.append(("A single source gives no interval.", dataset))
    return _by_text(said)


def _by_text(said: list[tuple[str, str]]) -> list[str]:
    datasets: dict[str, list[str]] = defaultdict(list)
    for text, dataset in dict.fromkeys(said):
        datasets[text].append(dataset)
    return [f"{_listed(names, 'data set', 3)}: {text}" for text, names in datasets.items()]


def _listed(names: list[str], noun: str, most: int = _MOST_NAMED) -> str:
    return ", ".join(names) if len(names) <= most else count(len(names), noun)
