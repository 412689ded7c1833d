import itertools

import numpy as np
import pytest

from rdmdl_lab.conformance import check_plugin, checks_for


class Sound:
    def score(self, x, y):
        return np.std(x) - np.std(y)


class Infinite:
    def score(self, x, y):
        return np.inf * np.sign(x.sum() - y.sum())


class Drifting(Sound):
    calls = itertools.count()

    def score(self, x, y):
        return super().score(x, y) + next(self.calls)


class FirstRow:
    def score(self, x, y):
        return x[0] - y[0]


class Writing(Sound):
    def score(self, x, y):
        x -= x.mean()
        return super().score(x, y)


class NeedsDistinctValues(Sound):
    def score(self, x, y):
        return super().score(x, y) if len(set(x)) > 2 else np.nan


class HoldsLambda(Sound):
    def __init__(self):
        self.helper = lambda: None


class Biased(Sound):
    def score(self, x, y):
        return super().score(x, y) + 1


BREAKERS = {
    "finite": Infinite,
    "deterministic": Drifting,
    "row_order": FirstRow,
    "input_unchanged": Writing,
    "ties_and_binary": NeedsDistinctValues,
    "picklable": HoldsLambda,
    "antisymmetric": Biased,
}


def failed(plugin):
    return {outcome.check for outcome in check_plugin("method", plugin) if outcome.problem}


@pytest.mark.parametrize("check", [check.__name__ for check in checks_for("method")])
def test_each_check_catches_a_plugin_that_breaks_it(check):
    assert check in failed(BREAKERS[check]())
    assert check not in failed(Sound())


class InOrder(FirstRow):
    needs_row_order = True


class BiasedInOrder(InOrder):
    def score(self, x, y):
        return float(np.corrcoef(x[:-1], y[1:])[0, 1] > 0.5)


def test_a_method_that_declares_row_order_is_spared_that_check_alone():
    assert not failed(InOrder()) and failed(BiasedInOrder()) == {"antisymmetric"}
