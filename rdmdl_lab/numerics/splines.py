"""Least-squares cubic splines."""

import numpy as np
import scipy


def quantile_knots(distinct: np.ndarray, count: int) -> np.ndarray:
    """Place interior knots at equally spaced quantiles of the distinct values.

    Parameters
    ----------
    distinct : ndarray
        The sorted distinct values.
    count : int
        The number of knots.

    Returns
    -------
    ndarray
        The knots.
    """
    positions = np.linspace(0, len(distinct) - 1, count + 2)[1:-1]
    return np.interp(positions, np.arange(len(distinct)), distinct)


def spline_basis(x: np.ndarray, knots: np.ndarray, degree: int = 3) -> "scipy.sparse.csr_array":
    """Build the B-spline design matrix on the range of x.

    Parameters
    ----------
    x : ndarray
        The regressor.
    knots : ndarray
        The interior knots.
    degree : int
        The degree of the pieces.

    Returns
    -------
    scipy.sparse.csr_array of shape (N, len(knots) + degree + 1)
        The design matrix.
    """
    ends = np.ones(degree + 1)
    padded = np.concatenate([x.min() * ends, knots, x.max() * ends])
    # All of x is in range, and extrapolate=True skips SciPy's slow check that it is.
    return scipy.interpolate.BSpline.design_matrix(x, padded, degree, extrapolate=True)


def spline_fit(
    basis: "scipy.sparse.csr_array", y: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """Fit a spline by weighted least squares.

    Parameters
    ----------
    basis : scipy.sparse.csr_array
        The design matrix, which may be rank-deficient.
    y : ndarray
        The target.
    weights : ndarray, optional
        The rows' weights.

    Returns
    -------
    ndarray
        The fitted values.
    """
    weighted = basis.T if weights is None else basis.multiply(weights[:, None]).T
    inverse = np.linalg.pinv((weighted @ basis).toarray(), rcond=1e-13, hermitian=True)
    fitted = basis @ (inverse @ (weighted @ y))
    # One step of refinement wins back the digits that the normal equations lose.
    return fitted + basis @ (inverse @ (weighted @ (y - fitted)))


class EvenSpline:
    """Cubic splines on equal intervals of [0, 1], fitted in time linear in N.

    Parameters
    ----------
    x : ndarray
        The sorted regressor, within [0, 1].
    intervals : int
        The number of intervals.

    Attributes
    ----------
    size : int
        The number of basis functions.
    interval : ndarray
        The index of each row's interval.
    """

    def __init__(self, x: np.ndarray, intervals: int) -> None:
        self.size = intervals + 3
        self.interval = np.clip((x * intervals).astype(np.intp), 0, intervals - 1)
        t = x * intervals - self.interval
        s = 1 - t
        t3, s3 = t * t * t / 6, s * s * s / 6
        # The four B-splines that are not 0 on a row's interval.
        self._pieces = np.array([s3, 2 / 3 - t * t + 3 * t3, 2 / 3 - s * s + 3 * s3, t3])
        self._starts = np.flatnonzero(np.diff(self.interval, prepend=-1))
        self._columns = self.interval + np.arange(4)[:, None]

    def _sums(self, pieces: np.ndarray) -> np.ndarray:
        """Sum each B-spline over the rows, given the values of the first few pieces at each row."""
        columns = self._columns[: len(pieces), self._starts].ravel()
        return np.bincount(
            columns, np.add.reduceat(pieces, self._starts, axis=1).ravel(), self.size
        )

    def fit(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the fitted values of weighted least squares. Intervals may be empty."""
        weighted = self._pieces * weights
        bands = np.array([self._sums(weighted[: 4 - k] * self._pieces[k:]) for k in range(4)])
        # A faint ridge settles what the data leaves open, and a second pass removes its bias.
        bands[0] += 1e-11 * bands[0] + 1e-16 * bands[0].max()
        factor = scipy.linalg.cholesky_banded(bands, lower=True, check_finite=False), True
        fitted = np.zeros(len(y))
        for _ in range(2):
            totals = self._sums(weighted * (y - fitted))
            step = scipy.linalg.cho_solve_banded(factor, totals, check_finite=False)
            fitted += np.einsum("ij,ij->j", self._pieces, step[self._columns])
        return fitted
