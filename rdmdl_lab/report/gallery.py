"""The data of the page's gallery: each pair's points and names, and each method's margin."""

import base64
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.terminal import count
from ..contracts import Pair
from ..execution.datasets import load_run_data
from ..results.pair_info import get_labels
from ..results.run import Run
from .comparison import Comparison
from .entry import Entry

_MAX_DATA_SETS = 12
_MAX_METHODS = 40
_MAX_PAIRS = 1500
# For one pair, and for the page. A point takes under three bytes of it.
_MAX_POINTS, _MAX_TOTAL_POINTS = 600, 400_000


@dataclass(frozen=True)
class Gallery:
    """``datasets`` is the JSON that ``gallery.js`` reads."""

    datasets: list[dict[str, Any]]
    notes: list[str]
    has_all_data: bool


def make_gallery(comparison: Comparison, track: Callable[[list], Iterable] = iter) -> Gallery:
    """Collect the gallery. ``track`` wraps the loop over the data sets to show progress."""
    by_dataset = comparison.by_dataset
    names = _interleave_plugins(by_dataset)[:_MAX_DATA_SETS]
    names = [name for name in by_dataset if name in names]
    sizes = [len(by_dataset[name][0].run.weights) for name in names]
    max_pairs = _common_cap(sizes, _MAX_PAIRS)
    shown = sum(min(size, max_pairs) for size in sizes)
    max_points = min(_MAX_POINTS, _MAX_TOTAL_POINTS // max(1, shown))
    baselines = {
        name: matrix.baseline for matrix in comparison.matrices for name in matrix.datasets
    }
    datasets = [
        _describe_dataset(by_dataset[name], baselines[name], max_pairs, max_points)
        for name in track(names)
    ]
    notes = [f"Each plot shows at most {max_points} points."]
    if len(names) < len(by_dataset):
        notes.append(f"The gallery has {len(names)} of {count(len(by_dataset), 'data set')}.")
    return Gallery(datasets, notes, all(dataset["has_data"] for dataset in datasets))


def _interleave_plugins(by_dataset: dict[str, list[Entry]]) -> list[str]:
    """The data sets, with one of each plugin before a second one of any."""
    seen: dict[str, int] = {}
    turns = {}
    for name, entries in by_dataset.items():
        plugin = entries[0].info.settings["dataset"]
        turns[name] = seen[plugin] = seen.get(plugin, 0) + 1
    return sorted(turns, key=turns.__getitem__)


def _common_cap(sizes: list[int], total: int) -> int:
    """The highest cap on each size that keeps their sum within the total."""
    for index, size in enumerate(sorted(sizes)):
        if size > (share := total // (len(sizes) - index)):
            return share
        total -= size
    return max(sizes, default=0)


def _describe_dataset(entries: list[Entry], baseline: str, max_pairs: int, max_points: int) -> dict:
    notes = []
    if any(len(entry.runs) > 1 for entry in entries):
        notes.append("Only the first seed is shown.")
    # The cards show one draw of the data, so each method is represented by its run on that.
    digest = entries[0].run.data_digest
    on_draw = [
        replace(entry, runs=runs)
        for entry in entries
        if (runs := tuple(run for run in entry.runs if run.data_digest == digest))
    ]
    if len(on_draw) < len(entries):
        notes.append(f"Left out: {count(len(entries) - len(on_draw), 'method')} with other seeds.")
    entries = on_draw
    chosen = sorted(entries, key=lambda entry: entry.method != baseline)[:_MAX_METHODS]
    shown = [entry for entry in entries if entry in chosen]
    run = entries[0].run.sources_from or entries[0].run
    missed = np.sum([entry.run.margins <= 0 for entry in entries], axis=0)
    hardest = np.sort(np.argsort(-missed, kind="stable")[:max_pairs])
    benchmark = load_run_data(run.info)
    pairs = {pair.id: pair for pair in benchmark.pairs} if benchmark else {}

    ids, truths = run.texts("pair_id"), run.column("truth").astype(int)
    facts = run.facts.pairs or [{}] * len(ids)
    margins = np.transpose([entry.run.margins for entry in shown])
    reasons = [entry.run.texts("reason") for entry in shown]
    cards = [
        _card(run, i, facts[i], truths[i], pairs.get(ids[i]), max_points)
        | {"id": ids[i], "missed": int(missed[i])}
        | {"margins": [f"{margin + 0.0:.3g}" for margin in margins[i].tolist()]}
        | {"reasons": {m: own[i][:200] for m, own in enumerate(reasons) if own[i]}}
        for i in hardest.tolist()
    ]
    if not benchmark:
        notes.append("The data is missing or has changed since the run, so there are no plots.")
    if len(shown) < len(entries):
        notes.append(
            f"Only the baseline and the best {len(shown) - 1} of {len(entries):,} methods."
        )
    if len(cards) < len(ids):
        notes.append(f"Only the hardest {len(cards):,} of {len(ids):,} pairs.")
    return {
        "name": entries[0].dataset,
        "methods": [entry.caption for entry in shown],
        "runs": len(entries),
        "pairs": cards,
        "note": " ".join(notes),
        "has_data": benchmark is not None,
    }


def _card(
    run: Run, index: int, facts: dict[str, Any], truth: int, pair: Pair | None, max_points: int
) -> dict[str, Any]:
    """One pair's card. The cause comes first, whichever way the method saw the pair."""
    names = (facts.get("name_x"), facts.get("name_y"))[::truth]
    if pair and pair.description and not any(names):
        names = pair.description[:: pair.truth]
    about = {"source": facts.get("source")} | get_labels(facts)
    return {
        "cause": names[0] or "cause",
        "effect": names[1] or "effect",
        "rows": int(run.sizes[index]),
        "weight": float(f"{run.weights[index]:.3g}"),
        "dependence": facts.get("dependence"),
        "coarser": facts.get("coarser"),
        "about": " · ".join(f"{key}: {value}" for key, value in about.items() if value),
    } | (_encode_points(pair, max_points) if pair else {})


def _encode_points(pair: Pair, limit: int) -> dict[str, Any]:
    """The points on a grid of 256 × 256, a byte for each coordinate, and both variables' ranges."""
    if len(pair.x) != len(pair.y) or not len(pair.x):
        return {}
    points = np.array([pair.x, pair.y][:: pair.truth])
    if len(pair.x) > limit:
        # The extremes stay, since they set the scale on which a method sees all the rest.
        extremes = np.r_[points.argmin(axis=1), points.argmax(axis=1)]
        drawn = np.random.default_rng(0).choice(len(pair.x), limit - len(extremes), replace=False)
        points = points[:, np.r_[extremes, drawn]]
    low, high = points.min(axis=1, keepdims=True), points.max(axis=1, keepdims=True)
    # Halve first, because the range of very large floats overflows.
    spans = high / 2 - low / 2
    shares = np.divide(points / 2 - low / 2, spans, out=np.full(points.shape, 0.5), where=spans > 0)
    grid = np.rint(255 * shares).astype(np.uint8)
    return {
        "points": base64.b64encode(grid.T.tobytes()).decode(),
        "ranges": [_format_tick(value) for value in np.c_[low, high].flat],
    }


def _format_tick(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
