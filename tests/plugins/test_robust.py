import numpy as np
import pytest

from rdmdl_lab import build_method

from support import cubic, figures_of, needs, plugin

ROBUST = plugin("method", "robust")
X, Y = cubic()


@pytest.mark.parametrize(
    ("x", "y"),
    [
        (X.round(2), Y.round(1)),
        (X, X**3),
        (X.round(1), np.exp(X.round(1))),
        (np.r_[X, Y].round(2), np.r_[Y, X].round(2)),
        tuple(values.round(2) for values in cubic(12_000)),
    ],
    ids=["tied", "equal ranks", "equal tied ranks", "symmetric", "long"],
)
def test_it_is_exactly_antisymmetric_and_ignores_row_order(x, y):
    rows = np.random.default_rng(1).permutation(len(x))
    assert ROBUST.score(x, y) == -ROBUST.score(y[rows], x[rows])


def test_units_change_nothing():
    x, y = X.round(2), Y.round(2)
    assert ROBUST.score(1e6 * x + 7, y / 3) == pytest.approx(ROBUST.score(x, y), abs=1e-3)


@pytest.mark.parametrize("size", [5, 1e300])
def test_an_outlier_is_set_aside_and_changes_nothing(size):
    clean, spoiled = ROBUST.score(X, Y), ROBUST.score(np.r_[X, size], np.r_[Y, Y[0]])
    assert spoiled == clean
    assert (clean.details["rows_set_aside"], spoiled.details["rows_set_aside"]) == (0, 1)


def test_rounding_shows_as_precision_and_keeps_the_sign_of_the_relation():
    x, noise = np.random.default_rng(0).uniform(size=(2, 1000))
    y = (x - 0.3) ** 2 + noise / 10
    details = ROBUST.score(x, (30 * y).round()).details
    assert details["log_odds_precision"] < -0.5 and details["log_odds_relation"] > 0


def test_with_the_weights_of_consensus_it_is_consensus():
    weights = plugin("method", "consensus").default_weights
    score = build_method("method=robust", f"method.weights={weights}")(X, Y).score
    assert score == build_method("method=consensus")(X, Y).score


@pytest.mark.slow
@needs("tuebingen")
def test_it_has_the_readmes_figures_on_tuebingen_which_played_no_part_in_the_fit():
    assert figures_of("tuebingen", "method=robust")[:2] == pytest.approx([83.5, 75.5], abs=0.051)
