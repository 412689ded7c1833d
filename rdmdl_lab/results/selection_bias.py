"""The cross-validated score of the best of several runs, which removes the bias of selecting it.

Folds are made of whole sources, so related pairs are never on both sides of a split.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .metrics import ranking_metrics
from .run import Run

FOLDS, REPEATS = 5, 20
# AUROC compares pairs of different sources with each other, so a fold needs two.
_FOLD_SOURCES = 2
MIN_SOURCES_TO_CROSS_VALIDATE = 2 * _FOLD_SOURCES


class CrossValidation(NamedTuple):
    """Held-out AUROC and accuracy of the selected rows, and how often each row was selected."""

    auroc: float
    accuracy: float
    shares: np.ndarray


def cross_validate(
    rows: Sequence[Sequence[Run]], shares: Sequence[float]
) -> CrossValidation | None:
    """Select the row of highest mean AUROC on some sources, and score it on the others.

    Each row has one run on each of the same data sets, and ``shares`` weighs those in the mean.
    Returns None with too few sources.
    """
    folds = min(FOLDS, min(run.source_count for run in rows[0]) // _FOLD_SOURCES)
    if folds < 2:
        return None
    random = np.random.default_rng(0)
    held_out = _make_folds(rows[0], folds, random)
    training = [
        ~held[:, run.sources] * run.weights for held, run in zip(held_out, rows[0], strict=True)
    ]
    aurocs = np.zeros((len(rows), folds * REPEATS))
    for index, row in enumerate(rows):
        for run, weights, share in zip(row, training, shares, strict=True):
            aurocs[index] += share * ranking_metrics(run.margins, weights)["auroc"]
    # Break ties at random: the rows' order may come from their scores on all sources.
    tie_breaks = np.empty_like(aurocs)
    by_identity = sorted(range(len(rows)), key=lambda i: rows[i][0].info.identity)
    tie_breaks[by_identity] = random.random(aurocs.shape)
    selected = np.where(aurocs >= aurocs.max(axis=0) - 1e-12, tie_breaks, -1).argmax(axis=0)
    figures = [
        _held_out_scores(column, selected, held)
        for column, held in zip(zip(*rows, strict=True), held_out, strict=True)
    ]
    auroc, accuracy = np.average(figures, axis=0, weights=shares).clip(0, 1).tolist()
    return CrossValidation(
        auroc, accuracy, np.bincount(selected, minlength=len(rows)) / len(selected)
    )


def _make_folds(runs: Sequence[Run], folds: int, random: np.random.Generator) -> list[np.ndarray]:
    """For each data set, which sources each split holds out.

    A source is in the same fold on all the data sets, which may be versions of the same pairs.
    """
    numbers: dict[str, int] = {}
    members = [
        np.array([numbers.setdefault(name, len(numbers)) for name in _source_names(run)])
        for run in runs
    ]
    fold_of = np.full((REPEATS, len(numbers)), -1)
    # The smallest data set is assigned first, so that it is in every fold.
    for index in np.argsort([run.source_count for run in runs], kind="stable"):
        has_weight = np.bincount(runs[index].sources, runs[index].weights) > 0
        new = members[index][has_weight & (fold_of[0, members[index]] < 0)]
        fold_of[:, new] = random.permuted(
            np.tile(np.arange(len(new)) % folds, (REPEATS, 1)), axis=1
        )
    return [np.concatenate([fold_of[:, own] == fold for fold in range(folds)]) for own in members]


def _source_names(run: Run) -> list[str]:
    names = run.texts("pair_id")
    facts = run.facts.pairs or [{}] * len(names)
    firsts = np.unique(run.sources, return_index=True)[1]
    return [facts[i].get("source") or names[i] for i in firsts]


def _held_out_scores(
    runs: Sequence[Run], selected: np.ndarray, held: np.ndarray
) -> tuple[float, float]:
    """The selected rows' AUROC and accuracy on one data set's held-out sources."""
    # The row selected most often is a control variate: its score on all sources is known, so its
    # score on the folds measures their noise.
    commonest = int(np.bincount(selected).argmax())
    control = _pooled_scores(runs, np.full_like(selected, commonest), held)
    known = [runs[commonest].metrics[name] for name in ("auroc", "accuracy")]
    auroc, accuracy = _pooled_scores(runs, selected, held) - control + known
    return auroc, accuracy


def _pooled_scores(runs: Sequence[Run], selected: np.ndarray, held: np.ndarray) -> np.ndarray:
    """AUROC and accuracy over all splits.

    A fold has a greater share of comparisons within a source than the data set has, which would
    pull its AUROC towards the accuracy. So comparisons within and across sources are pooled
    separately, and then mixed in the proportions of the whole data set.
    """
    sources, weights = runs[0].sources, runs[0].weights / runs[0].weights.sum()
    source_weights = np.bincount(sources, weights)
    totals, squares = held @ source_weights, held @ source_weights**2
    won = won_within = correct = 0.0
    for row in np.unique(selected):
        splits = np.flatnonzero((selected == row) & (totals > 0))
        figures = ranking_metrics(runs[row].margins, held[splits][:, sources] * weights)
        won += figures["auroc"] @ totals[splits] ** 2
        correct += figures["accuracy"] @ totals[splits]
        won_within += (held[splits] @ _won_within(runs[row].margins, weights, sources)).sum()
    within = won_within / squares.sum()
    across = (won - won_within) / (totals**2 - squares).sum()
    share = source_weights @ source_weights
    return np.array([share * within + (1 - share) * across, correct / totals.sum()])


def _won_within(margins: np.ndarray, weights: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """For each source, the part of AUROC's double sum in which both pairs are its own."""
    ranks = np.unique(np.concatenate([margins, -margins]), return_inverse=True)[1]
    starts = len(ranks) * sources
    ours, theirs = starts + ranks.reshape(2, -1)
    order = np.argsort(theirs)
    theirs, totals = theirs[order], np.append(0, weights[order].cumsum())
    beaten = sum(totals[theirs.searchsorted(ours, side)] for side in ("left", "right")) / 2
    return np.bincount(sources, weights * (beaten - totals[theirs.searchsorted(starts)]))
