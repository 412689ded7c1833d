import inspect
import itertools
import math
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from rdmdl_lab.catalog.build import build_from_spec
from rdmdl_lab.catalog.discovery import discover
from rdmdl_lab.conformance import check_plugin, example_pairs
from rdmdl_lab.fitting import needs_fit
from rdmdl_lab.kinds import KINDS

from support import cubic

names = discover().names
SETTINGS = {
    "external": "method.function=support.spread_gap",
    "generated": "dataset.size=50",
    "rcc": "trees=9",
}
COMPUTED = [(k, n) for k in KINDS for n in names(k) if k != "dataset" or n == "generated"]
METHODS = [name for name in names("method") if name != "external"]


@cache
def quick(kind, name, distortion=None):
    """The plugin, with its ``quick_settings`` if it is slow, and without composing a config."""
    choice = f"distortion={distortion}" if distortion else SETTINGS.get(name, "")
    instance = build_from_spec(kind, f"{name} {choice}", seed=0).instance
    settings = getattr(instance, "quick_settings", None)
    instance = replace(instance, **settings) if settings else instance
    if needs_fit(instance):
        instance.fit(example_pairs())
    return instance


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "name"), COMPUTED)
def test_built_ins_pass_the_conformance_checks(kind, name):
    assert [outcome for outcome in check_plugin(kind, quick(kind, name)) if outcome.problem] == []
    assert discover().get(kind, name).summary


@pytest.mark.parametrize("kind", ["cause", "conditional"])
@pytest.mark.slow
def test_every_part_has_a_finite_length_under_every_scaling_and_distortion(kind):
    # A score adds lengths that know nothing of each other, so this covers every combination.
    x, y = cubic(40)
    for name, scaling in itertools.product(names(kind), names("scaling")):
        a, b = map(quick("scaling", scaling).scale, (50 * x - 3, y))
        uses_distortion = "distortion" in discover().get(kind, name).parts.values()
        for distortion in names("distortion") if uses_distortion else [None]:
            part = quick(kind, name, distortion)
            for arguments in [(a,), (b,)] if kind == "cause" else [(a, b), (b, a)]:
                assert math.isfinite(part.length(*arguments)), (name, scaling, distortion)


@pytest.mark.parametrize("name", METHODS)
def test_units_do_not_change_a_methods_score(name):
    x, y = cubic()
    method = quick("method", name)
    expected = pytest.approx(method.score(x, y), rel=1e-5)
    assert method.score(1e200 * x, 1e-3 * y + 7) == expected


@pytest.mark.parametrize("name", METHODS)
def test_awkward_pairs_get_a_finite_score(name):
    x, y = cubic(200)
    awkward = {
        "ten rows": (x[:10], y[:10]),
        "exact curve": (x, x**2),
        "exact line": (x, 1 - 2 * x),
        "one other value": (np.r_[1.0, np.zeros(199)], y),
        "far outlier": (np.r_[1e12, x[1:]], y),
        "both tied": (np.arange(200.0) % 2, np.arange(200.0) % 4),
    }
    method = quick("method", name)
    for description, (a, b) in awkward.items():
        assert math.isfinite(method.score(a, b)), description
    assert method.score(x, x.copy()) == 0


@pytest.mark.parametrize(
    ("kind", "name"), [key for key in COMPUTED if "max_rows" in discover().get(*key).settings]
)
def test_a_subsample_that_is_constant_gives_a_finite_result(kind, name):
    rare, y = np.r_[1.0, np.zeros(4999)], cubic(5000)[1]
    plugin = replace(quick(kind, name), max_rows=20)
    result = plugin.score if kind == "method" else plugin.length
    for arguments in [(rare,)] if kind == "cause" else [(rare, y), (y, rare)]:
        assert math.isfinite(result(*arguments))
    with pytest.raises(ValueError, match="max_rows must be"):
        replace(plugin, max_rows=3)


@pytest.mark.parametrize("kind", ["method", "cause", "conditional", "distortion", "scaling"])
def test_every_setting_is_documented_in_its_plugins_docstring(kind):
    undocumented = []
    for plugin in (discover().get(kind, name) for name in names(kind)):
        section = inspect.getdoc(plugin.cls).partition("Parameters\n---")[2]
        headings = re.findall(r"^\w+(?:, \w+)*(?=$| :)", section, re.MULTILINE)
        documented = ", ".join(headings).split(", ")
        undocumented += [f"{plugin.name}.{key}" for key in plugin.settings if key not in documented]
    assert undocumented == []
