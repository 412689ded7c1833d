"""Tests of which methods are worse than the best, corrected for the number of comparisons."""

import numpy as np

ALPHA = 0.05
_NO_DIFFERENCE = 1e-9


def _log_odds(shares: np.ndarray, sources: float) -> np.ndarray:
    """Log-odds with Laplace's smoothing, which keeps them finite.

    A share's standard error shrinks towards 0 and 1. So on the raw shares a lucky method looks
    precise, which doubled the error rate in simulations with 20 sources.
    """
    return np.log((shares * sources + 1) / ((1 - shares) * sources + 1))


def p_values_against_best(scores: np.ndarray, replicates: np.ndarray, sources: float) -> np.ndarray:
    """Adjusted p-values for "this method is as good as the one with the highest score".

    This is the bootstrap max-t test. The best method is only known after the fact, so each gap is
    compared with the largest standardised gap between any two methods, as in Tukey's test.
    If we reject when p ≤ α, the chance of calling any truly best method worse is at most α, in
    large samples. ``benchmarks/error_rates.py`` measures it in small ones.

    Parameters
    ----------
    scores
        Each method's score, from 0 to 1.
    replicates
        The scores on the same bootstrap resamples, with a row for each method.
    sources
        The effective number of independent units that were resampled.
    """
    scores, replicates = _log_odds(scores, sources), _log_odds(replicates, sources)
    noise = replicates - replicates.mean(axis=1, keepdims=True)
    covariance = noise @ noise.T / noise.shape[1]
    variances = covariance.diagonal()
    standard_errors = np.sqrt(np.maximum(variances[:, None] + variances - 2 * covariance, 0))
    standard_errors = np.maximum(standard_errors, _NO_DIFFERENCE)
    largest = np.zeros(noise.shape[1])
    for row in range(1, len(scores)):
        gaps = np.abs(noise[:row] - noise[row]) / standard_errors[row, :row, None]
        largest = np.maximum(largest, gaps.max(axis=0))

    best = scores.argmax()
    t = (scores[best] - scores) / standard_errors[best] * np.sqrt((sources - 1) / sources)
    # The replicates treat standard errors as known. They are estimated from few sources, so turn
    # Student's t into the normal deviate with the same tail (Wallace's approximation).
    degrees = sources - 1
    z = (8 * degrees + 1) / (8 * degrees + 3) * np.sqrt(degrees * np.log1p(t**2 / degrees))
    return (1 + (largest >= z[:, None]).sum(axis=1)) / (1 + len(largest))
