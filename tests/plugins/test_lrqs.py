import itertools

import numpy as np
import pytest
from rdmdl_lab.plugins.method.lrqs import _quantile_table

from support import plugin

LEVELS = np.arange(5, 100, 10) / 100


def isotonic(row):
    """The max-min formula for the closest non-decreasing sequence."""
    return [
        max(min(row[i : j + 1].mean() for j in range(k, 10)) for i in range(k + 1))
        for k in range(10)
    ]


def plain_distance(cause, effect, rank):
    effect = (effect - effect.mean()) / effect.std()
    groups = np.array_split(effect[np.argsort(cause)], 10)
    fitted = table = np.array([np.quantile(group, LEVELS) for group in groups])
    for _ in range(5):
        means = fitted.mean(axis=1)[:, None]
        axes = np.linalg.eigh((fitted - means).T @ (fitted - means))[1][:, -rank:]
        fitted = np.array([isotonic(row) for row in (fitted - means) @ axes @ axes.T + means])
    return np.sqrt(((fitted - table) ** 2).sum())


def sample(rows):
    x, noise = np.random.default_rng(rows).normal(size=(2, rows))
    return x, np.sin(2 * x) + (0.3 + 0.2 * np.tanh(x)) * noise


@pytest.mark.parametrize(("rows", "rank"), [(47, 2), (200, 1), (1003, 2)])
def test_without_ties_it_is_the_plain_version(rows, rank):
    x, y = sample(rows)
    expected = plain_distance(y, x, rank) - plain_distance(x, y, rank)
    assert plugin("method", "lrqs", f"method.rank={rank}").score(x, y) == pytest.approx(expected)


def test_it_is_right_on_location_scale_noise():
    assert plugin("method", "lrqs").score(*sample(3000)) > 0


def test_the_order_of_tied_rows_does_not_matter():
    x, y = (values.round(1) for values in sample(500))
    order, method = np.random.default_rng(0).permutation(500), plugin("method", "lrqs")
    assert method.score(x, y) == method.score(x[order], y[order]) == -method.score(y, x) != 0


def test_ties_that_span_groups_give_each_their_whole_distribution():
    x, y = np.repeat([0.0, 1.0], 5000), np.random.default_rng(0).normal(size=10_000)
    y = (y + x - np.mean(y + x)) / np.std(y + x)
    table = _quantile_table(y, x)
    for value, group in itertools.product([0, 1], range(5)):
        expected = np.quantile(y[x == value], LEVELS)
        np.testing.assert_allclose(table[5 * value + group], expected, atol=0.02)


def test_rounding_does_not_decide_between_two_tables_of_low_rank():
    assert plugin("method", "lrqs").score(*sample(10)) == 0
