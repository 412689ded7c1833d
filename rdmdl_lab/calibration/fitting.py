"""Logistic regression of the truth on the members' evidence, and its cross-validation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..ensemble import CONFIDENT, Panel, Record, Seat, features
from ..errors import LabError
from ..results.metrics import accuracy, auroc, log_loss
from .polls import PolledData, Polls

FOLDS, REPEATS = 10, 5

_CONFIDENT_ODDS = math.log(CONFIDENT / (1 - CONFIDENT))


@dataclass(frozen=True, eq=False)
class Calibration:
    """``held_out`` has each data set's cross-validated margins, of all repeats, and weights."""

    panel: Panel
    held_out: dict[str, tuple[np.ndarray, np.ndarray]]


def calibrate(members: Sequence[str], data: Sequence[PolledData], seed: int) -> Calibration:
    everything = Polls.joined([part.polls for part in data])
    ends = np.cumsum([len(part.polls.weights) for part in data])
    margins = np.split(cross_validated(members, everything, seed), ends[:-1], axis=1)
    panel, records, held_out = fit(members, everything), [], {}
    for part, own in zip(data, margins, strict=True):
        records.append(_record(part, own, panel))
        held_out[part.text] = own.ravel(), np.tile(part.polls.weights, REPEATS)
    marks = frozenset(mark for part in data for mark in part.marks)
    return Calibration(replace(panel, records=records, fitted_on=marks), held_out)


def fit(members: Sequence[str], polls: Polls) -> Panel:
    """The most probable weights under a half-normal prior of scale 1.

    There is no intercept, since the order of the columns means nothing. No weight is negative: a
    member may be ignored, but is never read backwards.
    """
    halves = np.array([_half(scores, polls.weights) for scores in polls.scores.T])
    design = np.hstack(features(polls.scores, polls.untied, halves))

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        margins = design @ weights
        value = polls.weights @ np.logaddexp(0, -margins) + weights @ weights / 2
        return value, weights - design.T @ (polls.weights * scipy.special.expit(-margins))

    start = np.zeros(design.shape[1])
    best = scipy.optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(start), tol=1e-12
    )
    tied, untied = best.x.round(3).reshape(2, -1).tolist()
    return Panel(list(map(Seat, members, halves.tolist(), tied, untied)))


def _half(scores: np.ndarray, weights: np.ndarray) -> float:
    """The median size of a member's scores, where it has an opinion that is finite."""
    kept = np.isfinite(scores) & (scores != 0)
    if not kept.any():
        return 1.0
    median = np.quantile(np.abs(scores[kept]), 0.5, weights=weights[kept], method="inverted_cdf")
    return float(f"{median:.3g}")


def log_odds(panel: Panel, polls: Polls) -> np.ndarray:
    return panel.votes(polls.scores, polls.untied).sum(axis=-1)


def cross_validated(members: Sequence[str], polls: Polls, seed: int) -> np.ndarray:
    """Each pair's log-odds from a fit that saw nothing of its source, a row for each repeat."""
    names, source = np.unique(polls.sources, return_inverse=True)
    if len(names) < FOLDS:
        raise LabError(
            f"cross-validation needs pairs from {FOLDS} sources, and there are {len(names)}; "
            "add more with --data"
        )
    random, margins = np.random.default_rng(seed), np.zeros((REPEATS, len(source)))
    for row in margins:
        folds = (random.permutation(len(names)) % FOLDS)[source]
        for fold in range(FOLDS):
            held = folds == fold
            row[held] = log_odds(fit(members, polls[~held]), polls[held])
    return margins


def _record(data: PolledData, margins: np.ndarray, panel: Panel) -> Record:
    weights = data.polls.weights
    means = [np.mean([f(row, weights) for row in margins]) for f in (auroc, accuracy, log_loss)]
    sure = weights * (np.abs(margins) >= _CONFIDENT_ODDS)
    right = round(float(accuracy(margins.ravel(), sure.ravel())), 4) if sure.any() else None
    confounded = log_odds(panel, data.confounded) if data.confounded else np.empty(0)
    area, share_right, bits = (round(float(mean), 4) for mean in means)
    return Record(
        data.text,
        pairs=len(weights),
        sources=len(set(data.polls.sources)),
        auroc=area,
        accuracy=share_right,
        log_loss=bits,
        confident=round(float(sure.sum() / weights.sum() / REPEATS), 4),
        right_if_confident=right,
        confounded=len(confounded),
        confounded_confident=int(np.sum(np.abs(confounded) >= _CONFIDENT_ODDS)),
    )
