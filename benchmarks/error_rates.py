"""The error rate and the power of the report's two tests: ``python -m benchmarks.error_rates``."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rdmdl_lab.results.metrics import auroc, bootstrap, bootstrap_by_name
from rdmdl_lab.results.significance import ALPHA, p_values_against_baseline, p_values_against_best

TRIALS = 1000


class Case(NamedTuple):
    """Methods whose margins are normal with variance 1 and these means.

    A mean of 0 is chance, 0.3 an AUROC of 66, 0.7 one of 84, and 1.2 one of 96. A source has one
    to four strongly correlated pairs, which share its weight. The first method is the baseline.
    """

    means: Sequence[float]
    sources: int
    correlation: float = 0.0
    metric: str = "auroc"
    by_name: bool = False


_SPREAD = [0.7, 0.7, 0.7, 0.3, 0, 0, -0.3, -0.7]
CASES = {
    "2 at chance, 10 sources": Case([0] * 2, 10),
    "8 at chance, 10 sources": Case([0] * 8, 10),
    "8 at chance, 36 sources": Case([0] * 8, 36),
    "the same, resampled as for a mean over seeds": Case([0] * 8, 36, by_name=True),
    "8 with AUROC 84, 36 sources": Case([0.7] * 8, 36, 0.5),
    "8 with AUROC 84, 100 sources": Case([0.7] * 8, 100, 0.5),
    "8 with AUROC 96, 36 sources": Case([1.2] * 8, 36, 0.5),
    "3 with AUROC 84 and 5 from 66 to 16, 15 sources": Case(_SPREAD, 15, 0.3),
    "the same, 36 sources": Case(_SPREAD, 36, 0.3),
    "the same, by log loss": Case(_SPREAD, 36, 0.3, "log_loss"),
}


def simulate(case: Case, trials: int, seed: int = 0) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each simulated benchmark, the methods' scores and their bootstrap replicates."""
    random = np.random.default_rng(seed)
    for trial in range(trials):
        sizes = random.integers(1, 5, case.sources)
        source = np.repeat(np.arange(case.sources), sizes)
        weights = 1 / sizes[source]
        noise = 0.9 * random.normal(size=(len(case.means) + 1, case.sources))[:, source]
        noise += np.sqrt(1 - 0.9**2) * random.normal(size=noise.shape)
        margins = np.sqrt(case.correlation) * noise[0] + np.sqrt(1 - case.correlation) * noise[1:]
        margins += np.array(case.means)[:, None]
        if case.metric == "log_loss":
            gains = np.array([np.bincount(source, -weights * np.logaddexp(0, -m)) for m in margins])
            draws = random.integers(case.sources, size=(2000, case.sources))
            yield gains.mean(axis=1), gains[:, draws].mean(axis=2)
            continue
        if case.by_name:
            names = [f"{seed}/{trial}/{number}" for number in source]
            resampled = [bootstrap_by_name(own, weights, names) for own in margins]
        else:
            resampled = [bootstrap(own, weights, trial, source) for own in margins]
        scores = np.array([auroc(own, weights) for own in margins])
        yield scores, np.array([own["auroc"] for own in resampled])


def rates(case: Case, p_values: Sequence[np.ndarray]) -> tuple[float, float | None]:
    """How often any best method is rejected, and the share of the worse ones that are."""
    rejected, is_best = np.array(p_values) <= ALPHA, np.equal(case.means, max(case.means))
    power = None if is_best.all() else rejected[:, ~is_best].mean()
    return rejected[:, is_best].any(axis=1).mean(), power


def measure(case: Case, trials: int = TRIALS) -> dict[str, tuple[float, float | None]]:
    """The error rate and the power of each test."""
    best, baseline, is_share = [], [], case.metric == "auroc"
    for scores, replicates in simulate(case, trials):
        best.append(p_values_against_best(scores, replicates, case.sources, is_share))
        baseline.append(p_values_against_baseline(scores, replicates, case.sources, 0, is_share))
    return {"best": rates(case, best), "baseline": rates(case, baseline)}


if __name__ == "__main__":
    for name, case in CASES.items():
        print(name)
        for test, (errors, power) in measure(case).items():
            found = "" if power is None else f", power {power:.1%}"
            print(f"  against the {test}: error rate {errors:.1%}{found}", flush=True)
