"""Fits an ensemble's weights to labelled pairs by logistic regression, and cross-validates them."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ._support.terminal import count, notice, progress_bars
from .catalog.build import BuiltPlugin, data_hashes, pair_hash
from .contracts import Pair
from .data.benchmark import DistinctFilter, load_benchmark
from .ensemble import (
    CONFIDENT,
    Ensemble,
    Members,
    MemberWeights,
    Performance,
    features,
    stated_log_odds,
)
from .errors import LabError, located
from .memo import sharing
from .results.metrics import accuracy, auroc, log_loss
from .samples import check_usable
from .settings import require

FOLDS, REPEATS = 10, 5

_CONFIDENT_LOG_ODDS = math.log(CONFIDENT / (1 - CONFIDENT))
_WEIGHT = re.compile(r"\s+weight=(\S*)")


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


@dataclass(frozen=True, eq=False)
class ScoredData:
    """The members' scores on one data set: on its causal pairs, and on any confounded ones."""

    spec: str
    causal: MemberScores
    confounded: MemberScores | None
    hashes: frozenset[str]


@dataclass(frozen=True)
class TrainingData:
    """A data set and the total weight of its pairs, which by default is its number of sources."""

    spec: str
    dataset: BuiltPlugin
    weight: float | None

    @staticmethod
    def parse(text: str, build: Callable[[str], BuiltPlugin]) -> "TrainingData":
        """Read a text such as "generated dataset.count=420 weight=50"."""
        given, spec = _WEIGHT.findall(text), _WEIGHT.sub("", text).strip()
        try:
            (weight,) = map(float, given) if given else [None]
        except ValueError:
            weight = math.nan
        try:
            require(weight is None or 0 < weight < math.inf, "weight takes one number above 0")
            return TrainingData(spec, build(spec), weight)
        except LabError as error:
            raise LabError(f"the data {text!r}: {error}") from error

    def score(self, members: Members, keep: DistinctFilter, seed: int) -> ScoredData:
        """Load the pairs, and score them with every member."""
        plugin = self.dataset.instance
        try:
            benchmark = load_benchmark(plugin, keep, seed)
            confounded = list(filter(keep.keeps, getattr(plugin, "confounded", tuple)()))
        except Exception as error:
            raise LabError(f"the data {self.spec!r}: {located(error)}") from error
        for text in benchmark.notices:
            notice(f"note: {text}")
        pairs = [pair for pair in benchmark.pairs if pair.weight]
        causal = score_pairs(members, pairs, self.spec)
        total = self.weight or len(set(causal.sources))
        return ScoredData(
            self.spec,
            replace(causal, weights=causal.weights * total / causal.weights.sum()),
            score_pairs(members, confounded, f"{self.spec}, confounded") if confounded else None,
            frozenset(data_hashes(self.dataset, pairs)),
        )


def score_pairs(members: Members, pairs: Iterable[Pair], name: str) -> MemberScores:
    """Score pairs with every member. Pairs that fail are left out, with a warning."""
    rows, problems = [], []
    with progress_bars() as bars, sharing():
        for pair in bars.track(pairs, description=name):
            try:
                check_usable(pair.x, pair.y)
                scores, untied = members.score(pair.x, pair.y)
            except LabError as error:
                problems.append(f"{pair.id}: {error}")
            else:
                # Copies of one pair must not be on both sides of a fold, whatever their ids.
                source = pair.source or pair_hash(pair)
                rows.append((scores * pair.truth, untied, pair.weight, source))
    if not rows:
        raise LabError(f"no pair of {name} could be scored; the first, {problems[0]}")
    if problems:
        notice(f"warning: left out {count(len(problems), 'pair')} of {name}; first {problems[0]}")
    return MemberScores(*map(np.array, zip(*rows, strict=True)))


def calibrate(
    members: Sequence[str],
    data: Sequence[ScoredData],
    seed: int,
    precision: list[str] | None = None,
) -> tuple[Ensemble, dict[str, tuple[np.ndarray, np.ndarray]]]:
    """Fit and cross-validate an ensemble.

    ``precision`` names the precision members of a robust ensemble. The second result has, for each
    data set, the held-out stated log-odds of all repeats, and their weights.
    """
    everything = MemberScores.concatenate([part.causal for part in data])
    log_odds = np.zeros((2, REPEATS, len(everything.weights)))
    for repeat, held, fitted in fit_folds(members, everything, seed, precision):
        log_odds[:, repeat, held] = _log_odds(fitted, everything[held])
    ends = np.cumsum([len(part.causal.weights) for part in data])
    ensemble, records, held_out = fit(members, everything, precision), [], {}
    for part, (total, stated) in zip(data, np.split(log_odds, ends[:-1], axis=2), strict=True):
        records.append(_performance(part, total, stated, ensemble))
        held_out[part.spec] = stated.ravel(), np.tile(part.causal.weights, REPEATS)
    hashes = frozenset().union(*(part.hashes for part in data))
    return replace(ensemble, records=records, fitted_on=hashes), held_out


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


def fit_folds(
    members: Sequence[str], data: MemberScores, seed: int, precision: list[str] | None = None
) -> Iterator[tuple[int, np.ndarray, Ensemble]]:
    """Yield each fold's repeat, its held-out rows, and a fit that saw nothing of their sources."""
    names, source = np.unique(data.sources, return_inverse=True)
    if len(names) < FOLDS:
        raise LabError(
            f"cross-validation needs pairs from {FOLDS} sources, and there are {len(names)}; "
            "add more with --data"
        )
    random = np.random.default_rng(seed)
    for repeat in range(REPEATS):
        folds = (random.permutation(len(names)) % FOLDS)[source]
        for fold in range(FOLDS):
            yield repeat, folds == fold, fit(members, data[folds != fold], precision)


def _log_odds(ensemble: Ensemble, data: MemberScores) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair's log-odds, as the method scores them and as ``ask`` may state them."""
    votes = ensemble.votes(data.scores, data.untied)
    total = votes.sum(axis=-1)
    return total, stated_log_odds(total, ensemble.relation_log_odds(votes))


def _performance(
    data: ScoredData, log_odds: np.ndarray, stated: np.ndarray, ensemble: Ensemble
) -> Performance:
    """Summarise held-out log-odds, which have a row for each repeat."""
    weights = data.causal.weights

    def mean(metric: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> float:
        return round(float(np.mean([metric(row, weights) for row in log_odds])), 4)

    confident = weights * (np.abs(stated) >= _CONFIDENT_LOG_ODDS)
    right = None
    if confident.any():
        right = round(float(accuracy(log_odds.ravel(), confident.ravel())), 4)
    confounded = _log_odds(ensemble, data.confounded)[1] if data.confounded else np.empty(0)
    return Performance(
        data.spec,
        pairs=len(weights),
        sources=len(set(data.causal.sources)),
        auroc=mean(auroc),
        accuracy=mean(accuracy),
        log_loss=mean(log_loss),
        confident=round(float(confident.sum() / weights.sum() / REPEATS), 4),
        right_if_confident=right,
        confounded=len(confounded),
        confounded_confident=int(np.sum(np.abs(confounded) >= _CONFIDENT_LOG_ODDS)),
    )
