import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from rdmdl_lab.conformance import check_plugin, checks_for


class Correct:
    def score(self, x, y):
        return np.std(x) - np.std(y)


class Infinite:
    def score(self, x, y):
        return np.inf * np.sign(x.sum() - y.sum())


class Drifting(Correct):
    calls = itertools.count()

    def score(self, x, y):
        return super().score(x, y) + next(self.calls)


class FirstRow:
    def score(self, x, y):
        return x[0] - y[0]


class Writing(Correct):
    def score(self, x, y):
        x -= x.mean()
        return super().score(x, y)


class NeedsDistinctValues(Correct):
    def score(self, x, y):
        return super().score(x, y) if len(set(x)) > 2 else np.nan


class HoldsLambda(Correct):
    def __init__(self):
        self.helper = lambda: None


class Biased(Correct):
    def score(self, x, y):
        return super().score(x, y) + 1


FAILS_CHECK = {
    "finite": Infinite,
    "deterministic": Drifting,
    "row_order": FirstRow,
    "input_unchanged": Writing,
    "ties_and_binary": NeedsDistinctValues,
    "picklable": HoldsLambda,
    "antisymmetric": Biased,
}


def failed(plugin):
    return {result.check for result in check_plugin("method", plugin) if result.problem}


@pytest.mark.parametrize("check", [check.__name__ for check in checks_for("method")])
def test_each_check_catches_a_plugin_that_breaks_it(check):
    assert check in failed(FAILS_CHECK[check]())
    assert check not in failed(Correct())


class InOrder(FirstRow):
    needs_row_order = True


class BiasedInOrder(InOrder):
    def score(self, x, y):
        return float(np.corrcoef(x[:-1], y[1:])[0, 1] > 0.5)


def test_a_method_that_declares_row_order_skips_only_that_check():
    assert not failed(InOrder()) and failed(BiasedInOrder()) == {"antisymmetric"}


class BreaksTiesAtRandom(Correct):
    def score(self, x, y):
        has_ties = len(set(x)) < len(x)
        return super().score(x, y) + (np.random.default_rng().random() if has_ties else 0)


def test_randomness_that_only_ties_bring_out_is_found():
    assert "deterministic" in failed(BreaksTiesAtRandom())


@pytest.mark.parametrize(
    ("perturb", "expected"),
    [
        (lambda x, y, random: (x + random.random(len(x)), y), None),
        (lambda x, y, random: (x + np.random.default_rng().random(), y), "draw from `random`"),
        (lambda x, y, random: (x[1:], y), "equal length"),
        (lambda x, y, random: x, "equal length"),
        (lambda x, y, random: (x[0], y[0]), "equal length"),
    ],
)
def test_a_perturbation_must_return_two_columns_and_use_its_generator(perturb, expected):
    results = check_plugin("perturbation", SimpleNamespace(perturb=perturb))
    problems = [r.problem for r in results if r.problem and r.check != "picklable"]
    assert expected in problems[0] if expected else not problems
