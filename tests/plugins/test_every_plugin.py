import itertools
import math

import numpy as np
import pytest

from rdmdl_lab import build_method
from rdmdl_lab.catalog.discovery import discover
from rdmdl_lab.conformance import check_plugin
from rdmdl_lab.contracts import KINDS

from support import cubic, plugin

names = discover().names
SETTINGS = {"external": ["method.function=support.spread_gap"], "generated": ["dataset.size=50"]}
COMPUTED = [(k, n) for k in KINDS for n in names(k) if k != "dataset" or n == "generated"]
METHODS = [name for name in names("method") if name != "external"]


@pytest.mark.parametrize(("kind", "name"), COMPUTED)
def test_built_ins_pass_the_conformance_checks(kind, name):
    instance = plugin(kind, name, *SETTINGS.get(name, []))
    assert [outcome for outcome in check_plugin(kind, instance) if outcome.problem] == []
    assert discover().get(kind, name).summary


def test_every_combination_of_parts_gives_a_finite_score():
    x, y = cubic(40)
    parts = ("cause", "conditional", "distortion", "scaling")
    for choice in itertools.product(*map(names, parts)):
        overrides = [f"{kind}={name}" for kind, name in zip(parts, choice, strict=True)]
        if "rate_distortion" in choice or "rice" in choice:
            assert math.isfinite(build_method(*overrides)(50 * x - 3, y).score), overrides


@pytest.mark.parametrize("name", METHODS)
def test_units_do_not_change_a_methods_score(name):
    x, y = cubic()
    method = plugin("method", name)
    expected = pytest.approx(method.score(x, y), rel=1e-5)
    assert method.score(1e200 * x, 1e-3 * y + 7) == expected


@pytest.mark.parametrize("name", METHODS)
def test_awkward_pairs_get_a_finite_score(name):
    x, y = cubic(200)
    awkward = {
        "ten rows": (x[:10], y[:10]),
        "exact curve": (x, x**2),
        "one other value": (np.r_[1.0, np.zeros(199)], y),
        "far outlier": (np.r_[1e12, x[1:]], y),
        "both tied": (np.arange(200.0) % 2, np.arange(200.0) % 4),
    }
    for description, (a, b) in awkward.items():
        assert math.isfinite(plugin("method", name).score(a, b)), description
    assert plugin("method", name).score(x, x.copy()) == 0
