"""Fits an ensemble's weights to labelled pairs, by logistic regression on its members' scores."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ._support.terminal import count, notice, progress_bars
from .contracts import Pair
from .ensemble import Ensemble, Members, MemberWeights, features
from .errors import LabError
from .memo import remembered
from .samples import check_usable


@dataclass(frozen=True, eq=False)
class MemberScores:
    """A row for each pair. ``scores`` has a column for each member, positive where it is right."""

    scores: np.ndarray
    untied: np.ndarray
    weights: np.ndarray
    sources: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "MemberScores":
        return MemberScores(*(values[rows] for values in vars(self).values()))

    @staticmethod
    def concatenate(parts: Sequence["MemberScores"]) -> "MemberScores":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return MemberScores(*map(np.concatenate, columns))


def score_pairs(members: Members, pairs: Iterable[Pair], name: str) -> MemberScores:
    """Score pairs with every member. Pairs that fail are left out, with a warning."""
    rows, problems = [], []
    with progress_bars() as bars:
        for pair in bars.track(pairs, description=name):
            try:
                check_usable(pair.x, pair.y)
                scores, untied = remembered(members.score, pair.x, pair.y)
            except LabError as error:
                problems.append(f"{pair.id}: {error}")
            else:
                rows.append((scores * pair.truth, untied, pair.weight, pair.source or pair.id))
    if not rows:
        raise LabError(f"no pair of {name} could be scored; the first, {problems[0]}")
    if problems:
        notice(f"warning: left out {count(len(problems), 'pair')} of {name}; first {problems[0]}")
    return MemberScores(*map(np.array, zip(*rows, strict=True)))


def fit(members: Sequence[str], data: MemberScores, precision: list[str] | None = None) -> Ensemble:
    """Fit the members' weights.

    The ``precision`` members are fitted second, to what the others leave unexplained. So the
    others' votes are calibrated log-odds by themselves.
    """
    halves = np.array([_median_size(scores, data.weights) for scores in data.scores.T])
    design = np.hstack(features(data.scores, data.untied, halves))
    is_precision = np.tile([member in (precision or []) for member in members], 2)
    weights = np.zeros(design.shape[1])
    for stage in (~is_precision, is_precision):
        if stage.any():
            weights[stage] = _logistic_fit(design[:, stage], design @ weights, data.weights)
    with_ties, without_ties = weights.round(3).reshape(2, -1).tolist()
    entries = map(MemberWeights, members, halves.tolist(), with_ties, without_ties)
    return Ensemble(list(entries), precision_members=precision)


def _logistic_fit(design: np.ndarray, offset: np.ndarray, pair_weights: np.ndarray) -> np.ndarray:
    """Find the most probable weights under a half-normal prior of scale 1.

    There is no intercept, since the order of the columns means nothing. No weight is negative: a
    member may be ignored, but is never reversed.
    """

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        margins = offset + design @ weights
        value = pair_weights @ np.logaddexp(0, -margins) + weights @ weights / 2
        return value, weights - design.T @ (pair_weights * scipy.special.expit(-margins))

    start = np.zeros(design.shape[1])
    return scipy.optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(start), tol=1e-12
    ).x


def _median_size(scores: np.ndarray, weights: np.ndarray) -> float:
    """Return the weighted median of |score|, over the scores that are finite and not 0."""
    kept = np.isfinite(scores) & (scores != 0)
    if not kept.any():
        return 1.0
    median = np.quantile(np.abs(scores[kept]), 0.5, weights=weights[kept], method="inverted_cdf")
    return float(f"{median:.3g}")
