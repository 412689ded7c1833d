"""How often the test against the best row errs: ``python -m benchmarks.error_rates``."""

import numpy as np

from rdmdl_lab.results.metrics import auroc, bootstrap, bootstrap_by_name
from rdmdl_lab.results.significance import ALPHA, p_values_against_best

_GOOD = {"mean_margin": 0.7, "correlation": 0.5}
_CASES: dict[str, dict] = {
    "2 methods at chance, 10 sources": {"methods": 2, "sources": 10},
    "8 methods at chance, 10 sources": {"methods": 8, "sources": 10},
    "2 methods at chance, 36 sources": {"methods": 2, "sources": 36},
    "8 methods at chance, 36 sources": {"methods": 8, "sources": 36},
    "8 good methods, 36 sources": {"methods": 8, "sources": 36, **_GOOD},
    "power: 7 good methods and 1 at chance": {
        "methods": 8,
        "sources": 36,
        "handicap": 0.7,
        **_GOOD,
    },
    "8 methods at chance, Poisson bootstrap": {"methods": 8, "sources": 36, "by_name": True},
    "8 good methods, 100 sources": {"methods": 8, "sources": 100, **_GOOD},
}


def error_rate(
    methods: int,
    sources: int,
    trials: int,
    mean_margin: float = 0.0,
    correlation: float = 0.0,
    handicap: float = 0.0,
    by_name: bool = False,
) -> float:
    """The share of simulated benchmarks on which any method is called worse than the best.

    Margins are normal with variance 1, so a mean of 0.7 is an AUROC of 84. All methods are equally
    good, except that ``handicap`` lowers the last one's margins. A source has one to four strongly
    correlated pairs, which share its weight.
    """
    random = np.random.default_rng(0)
    rejections = 0
    for trial in range(trials):
        sizes = random.integers(1, 5, sources)
        source = np.repeat(np.arange(sources), sizes)
        weights = 1 / sizes[source]
        noise = 0.9 * random.normal(size=(methods + 1, sources))[:, source]
        noise += np.sqrt(1 - 0.9**2) * random.normal(size=noise.shape)
        margins = (
            mean_margin + np.sqrt(correlation) * noise[0] + np.sqrt(1 - correlation) * noise[1:]
        )
        margins[-1] -= handicap
        if by_name:
            names = [f"{trial}/{number}" for number in source]
            resampled = [bootstrap_by_name(own, weights, names) for own in margins]
        else:
            resampled = [bootstrap(own, weights, trial, source) for own in margins]
        scores = np.array([auroc(own, weights) for own in margins])
        replicates = np.array([own["auroc"] for own in resampled])
        rejections += p_values_against_best(scores, replicates, sources).min() <= ALPHA
    return rejections / trials


if __name__ == "__main__":
    for name, case in _CASES.items():
        print(f"{name}: {error_rate(trials=1000, **case):.1%} of 1,000 trials", flush=True)
