"""What ``calibrate`` adds to an ensemble's fit: its figures from repeated cross-validation."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ._support.terminal import notice
from .catalog.build import data_hashes, pair_hash
from .data.benchmark import DistinctFilter
from .ensemble import CONFIDENT, Ensemble, Members, Performance, stated_log_odds
from .ensemble_fit import MemberScores, fit, score_pairs
from .errors import LabError, located
from .execution.training import TrainingSet
from .memo import sharing
from .results.metrics import accuracy, auroc, log_loss

FOLDS, REPEATS = 10, 5

_CONFIDENT_LOG_ODDS = math.log(CONFIDENT / (1 - CONFIDENT))


@dataclass(frozen=True, eq=False)
class ScoredData:
    """The members' scores on one data set: on its causal pairs, and on any confounded ones."""

    spec: str
    causal: MemberScores
    confounded: MemberScores | None
    hashes: frozenset[str]


def score_data(data: TrainingSet, members: Members, keep: DistinctFilter, seed: int) -> ScoredData:
    """Score a data set with every member. By default its total weight is its number of sources."""
    benchmark = data.load(seed, keep)
    try:
        confounded = list(filter(keep.keeps, getattr(data.dataset.instance, "confounded", tuple)()))
    except Exception as error:
        raise LabError(f"the data {data.spec!r}: {located(error)}") from error
    for text in benchmark.notices:
        notice(f"note: {text}")
    # Copies of one pair must not be on both sides of a fold, whatever their ids.
    pairs = [replace(p, source=p.source or pair_hash(p)) for p in benchmark.pairs if p.weight]
    with sharing():
        causal = score_pairs(members, pairs, data.spec)
        others = (
            score_pairs(members, confounded, f"{data.spec}, confounded") if confounded else None
        )
    total = data.weight or len(set(causal.sources))
    causal = replace(causal, weights=causal.weights * total / causal.weights.sum())
    return ScoredData(data.spec, causal, others, frozenset(data_hashes(data.dataset, pairs)))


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
