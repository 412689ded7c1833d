"""The winner's curse: what picking the best of several runs earns on sources that had no say."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .metrics import all_metrics
from .run import Run

FOLDS, REPEATS = 5, 20
# AUROC sets pairs of different sources against each other, so a fold needs two.
_FOLD_SOURCES = 2
LEAST_SOURCES = 2 * _FOLD_SOURCES


class Picking(NamedTuple):
    """The picks' mean AUROC and accuracy where they were held out, and how often each row won."""

    auroc: float
    accuracy: float
    shares: np.ndarray


def picking(rows: Sequence[Sequence[Run]]) -> Picking | None:
    """Pick the row of highest mean AUROC on some sources, and score it on the others.

    Each row has one run on each of the same data sets. With too few sources there is no figure.
    """
    folds = min(FOLDS, min(run.source_count for run in rows[0]) // _FOLD_SOURCES)
    if folds < 2:
        return None
    random = np.random.default_rng(0)
    held_out = _held_out(rows[0], folds, random)
    kept = [
        ~held[:, run.sources] * run.weights for held, run in zip(held_out, rows[0], strict=True)
    ]
    merits = np.array(
        [
            sum(all_metrics(r.margins, w)["auroc"] for r, w in zip(row, kept, strict=True))
            for row in rows
        ]
    )
    # Ties go by lot, and not by the rows' order, which may come from all the sources.
    lots = np.empty_like(merits)
    by_identity = sorted(range(len(rows)), key=lambda i: rows[i][0].info.identity)
    lots[by_identity] = random.random(merits.shape)
    picks = np.where(merits >= merits.max(axis=0) - 1e-12, lots, -1).argmax(axis=0)
    figures = [
        _earned(column, picks, held)
        for column, held in zip(zip(*rows, strict=True), held_out, strict=True)
    ]
    auroc, accuracy = np.mean(figures, axis=0).clip(0, 1).tolist()
    return Picking(auroc, accuracy, np.bincount(picks, minlength=len(rows)) / len(picks))


def _held_out(runs: Sequence[Run], folds: int, random: np.random.Generator) -> list[np.ndarray]:
    """For each data set, which sources each split holds out.

    A name is in one fold on all the data sets, which may be versions of the same pairs.
    """
    numbers: dict[str, int] = {}
    members = [
        np.array([numbers.setdefault(name, len(numbers)) for name in _source_names(run)])
        for run in runs
    ]
    places = np.full((REPEATS, len(numbers)), -1)
    # The smallest data set is dealt first, so that it is in every fold.
    for index in np.argsort([run.source_count for run in runs], kind="stable"):
        weighty = np.bincount(runs[index].sources, runs[index].weights) > 0
        new = members[index][weighty & (places[0, members[index]] < 0)]
        places[:, new] = random.permuted(np.tile(np.arange(len(new)) % folds, (REPEATS, 1)), axis=1)
    return [np.concatenate([places[:, own] == fold for fold in range(folds)]) for own in members]


def _source_names(run: Run) -> list[str]:
    names = run.texts("pair_id")
    facts = run.facts.pairs or [{}] * len(names)
    firsts = np.unique(run.sources, return_index=True)[1]
    return [facts[i].get("source") or names[i] for i in firsts]


def _earned(runs: Sequence[Run], picks: np.ndarray, held: np.ndarray) -> tuple[float, float]:
    """The picks' AUROC and accuracy on one data set's held-out sources."""
    # The folds' luck cancels against the usual pick's, whose figures on all sources are known.
    usual = int(np.bincount(picks).argmax())
    luck = _pooled(runs, np.full_like(picks, usual), held)
    known = [runs[usual].metrics[name] for name in ("auroc", "accuracy")]
    auroc, accuracy = _pooled(runs, picks, held) - luck + known
    return auroc, accuracy


def _pooled(runs: Sequence[Run], picks: np.ndarray, held: np.ndarray) -> np.ndarray:
    """AUROC and accuracy over all splits.

    A fold has a greater share of comparisons within a source than the data set has, which would
    pull its AUROC towards the accuracy. So the two kinds are pooled apart, and mixed anew.
    """
    sources, weights = runs[0].sources, runs[0].weights / runs[0].weights.sum()
    masses = np.bincount(sources, weights)
    totals, squares = held @ masses, held @ masses**2
    won = won_within = right = 0.0
    for row in np.unique(picks):
        splits = np.flatnonzero((picks == row) & (totals > 0))
        figures = all_metrics(runs[row].margins, held[splits][:, sources] * weights)
        won += figures["auroc"] @ totals[splits] ** 2
        right += figures["accuracy"] @ totals[splits]
        won_within += (held[splits] @ _won_within(runs[row].margins, weights, sources)).sum()
    within = won_within / squares.sum()
    across = (won - won_within) / (totals**2 - squares).sum()
    share = masses @ masses
    return np.array([share * within + (1 - share) * across, right / totals.sum()])


def _won_within(margins: np.ndarray, weights: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """For each source, the part of AUROC's double sum in which both pairs are its own."""
    ranks = np.unique(np.concatenate([margins, -margins]), return_inverse=True)[1]
    starts = len(ranks) * sources
    ours, theirs = starts + ranks.reshape(2, -1)
    order = np.argsort(theirs)
    theirs, totals = theirs[order], np.append(0, weights[order].cumsum())
    beaten = sum(totals[theirs.searchsorted(ours, side)] for side in ("left", "right")) / 2
    return np.bincount(sources, weights * (beaten - totals[theirs.searchsorted(starts)]))
