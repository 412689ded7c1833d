"""The pairs that the page shows: their points, their names, and each method's margin."""

import base64
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.terminal import count
from ..contracts import Pair
from ..execution.datasets import load_run_data
from ..results.pair_info import get_labels
from ..results.run import Run
from .comparison import Comparison, Entry

_MOST_DATA_SETS = 12
_MOST_METHODS = 40
_MOST_PAIRS = 1500
# For one pair, and for the page. A point takes under three bytes of it.
_MOST_POINTS, _ALL_POINTS = 600, 400_000


@dataclass(frozen=True)
class Gallery:
    """``datasets`` is what the page's script reads. It is whole if all its points were at hand."""

    datasets: list[dict[str, Any]]
    notes: list[str]
    is_whole: bool


def gallery(comparison: Comparison, track: Callable[[list], Iterable] = iter) -> Gallery:
    """``track`` may show the progress through the data sets."""
    ranked = comparison.ranked
    names = _varied_first(ranked)[:_MOST_DATA_SETS]
    names = [name for name in ranked if name in names]
    sizes = [len(ranked[name][0].run.weights) for name in names]
    most_pairs = _fair_share(sizes, _MOST_PAIRS)
    shown = sum(min(size, most_pairs) for size in sizes)
    most_points = min(_MOST_POINTS, _ALL_POINTS // max(1, shown))
    baselines = {
        dataset: block.baseline for block in comparison.blocks for dataset in block.datasets
    }
    datasets = [
        _dataset(ranked[name], baselines[name], most_pairs, most_points) for name in track(names)
    ]
    notes = [f"A plot has {most_points} of its pair's points at most."]
    if len(names) < len(ranked):
        notes.append(f"Shown are {len(names)} of {count(len(ranked), 'data set')}.")
    return Gallery(datasets, notes, all(dataset["at_hand"] for dataset in datasets))


def _varied_first(ranked: dict[str, list[Entry]]) -> list[str]:
    """One data set of each plugin comes before a second one of any."""
    seen: dict[str, int] = {}
    turns = {}
    for name, entries in ranked.items():
        plugin = entries[0].run.info.settings["dataset"]
        turns[name] = seen[plugin] = seen.get(plugin, 0) + 1
    return sorted(turns, key=turns.__getitem__)


def _fair_share(sizes: list[int], total: int) -> int:
    """The highest cap on each size that keeps their sum within the total."""
    for index, size in enumerate(sorted(sizes)):
        if size > (share := total // (len(sizes) - index)):
            return share
        total -= size
    return max(sizes, default=0)


def _dataset(entries: list[Entry], baseline: str, most_pairs: int, most_points: int) -> dict:
    chosen = sorted(entries, key=lambda entry: entry.method != baseline)[:_MOST_METHODS]
    shown = [entry for entry in entries if entry in chosen]
    run = entries[0].run.sources_from or entries[0].run
    missed = np.sum([entry.run.margins <= 0 for entry in entries], axis=0)
    places = np.sort(np.argsort(-missed, kind="stable")[:most_pairs])
    benchmark = load_run_data(run.info)
    pairs = {pair.id: pair for pair in benchmark.pairs} if benchmark else {}

    ids, truths = run.texts("pair_id"), run.column("truth").astype(int)
    facts = run.facts.pairs or [{}] * len(ids)
    margins = np.transpose([entry.run.margins for entry in shown])
    reasons = [entry.run.texts("reason") for entry in shown]
    cards = [
        _card(run, i, facts[i], truths[i], pairs.get(ids[i]), most_points)
        | {"id": ids[i], "missed": int(missed[i])}
        | {"margins": [f"{margin + 0.0:.3g}" for margin in margins[i].tolist()]}
        | {"reasons": {m: own[i][:200] for m, own in enumerate(reasons) if own[i]}}
        for i in places.tolist()
    ]
    notes = []
    if not benchmark:
        notes.append("The data is not at hand as it was scored, so there are no plots.")
    if len(shown) < len(entries):
        notes.append(
            f"Shown are the baseline and the best {len(shown) - 1} of {len(entries):,} methods."
        )
    if len(cards) < len(ids):
        notes.append(f"Shown are the {len(cards):,} of {len(ids):,} pairs that are missed most.")
    return {
        "name": entries[0].dataset,
        "methods": [entry.marked for entry in shown],
        "runs": len(entries),
        "pairs": cards,
        "note": " ".join(notes),
        "at_hand": benchmark is not None,
    }


def _card(
    run: Run, index: int, facts: dict[str, Any], truth: int, pair: Pair | None, most_points: int
) -> dict[str, Any]:
    """The cause comes first, whichever way the method saw the pair."""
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
    } | (_plot(pair, most_points) if pair else {})


def _plot(pair: Pair, most: int) -> dict[str, Any]:
    """The points on a grid of 256 × 256, a byte for each coordinate, and both variables' ranges."""
    if len(pair.x) != len(pair.y) or not len(pair.x):
        return {}
    points = np.array([pair.x, pair.y][:: pair.truth])
    if len(pair.x) > most:
        # The extremes stay, since they set the scale on which a method sees all the rest.
        extremes = np.r_[points.argmin(axis=1), points.argmax(axis=1)]
        drawn = np.random.default_rng(0).choice(len(pair.x), most - len(extremes), replace=False)
        points = points[:, np.r_[extremes, drawn]]
    low, high = points.min(axis=1, keepdims=True), points.max(axis=1, keepdims=True)
    # Halves, because the range of the largest floats is no float.
    spans = high / 2 - low / 2
    shares = np.divide(points / 2 - low / 2, spans, out=np.full(points.shape, 0.5), where=spans > 0)
    grid = np.rint(255 * shares).astype(np.uint8)
    return {
        "points": base64.b64encode(grid.T.tobytes()).decode(),
        "ranges": [_tick(value) for value in np.c_[low, high].flat],
    }


def _tick(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
