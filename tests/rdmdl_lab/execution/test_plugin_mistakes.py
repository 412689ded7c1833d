"""A plugin's mistake spoils nothing but its own result, and the user is told."""

import dataclasses
import pickle

import numpy as np
import pytest
from rdmdl_lab.plugins.cause.gaussian import Gaussian
from rdmdl_lab.plugins.conditional.parametric import Parametric
from rdmdl_lab.plugins.distortion.rice import Rice

from rdmdl_lab import sweep
from rdmdl_lab.catalog.guard import Guarded
from rdmdl_lab.errors import LabError
from rdmdl_lab.mdl import compare_lengths

from plugin_folders import COUNT_CALLS
from support import SMALL, UNTRACKED, calls, cubic

QUICK = (*SMALL, *UNTRACKED)


def scores(*overrides):
    results = sweep(*overrides, *QUICK)
    assert set(results.scores["status"]) == {"ok"}
    return list(results.scores["score"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "careless", "careful"),
    [
        ("cause", "x.sort()\nreturn 60 * x[20]", "return 60 * np.sort(x)[20]"),
        ("conditional", "y -= given\nreturn y[0]", "return y[0] - given[0]"),
        ("distortion", "x -= 0.5\nreturn x.var() / 99", "return (x - 0.5).var() / 99"),
        ("scaling", "KEPT[: len(x)] = x / x.std()\nreturn KEPT[: len(x)]", "return x / x.std()"),
    ],
)
def test_a_part_that_writes_to_an_array_scores_as_one_that_copies(plugins, kind, careless, careful):
    plugins.part(kind, "careless", careless, before="KEPT = np.empty(999)")
    plugins.part(kind, "careful", careful)
    both = scores(f"{kind}=careless,careful")
    assert both[:6] == both[6:]


@pytest.mark.parametrize(
    ("kind", "result", "said"),
    [
        ("cause", None, "returned None; return one number"),
        ("cause", -np.inf, "returned -inf; minus infinity is not a code length"),
        ("conditional", np.ones(3), r"returned an array of shape \(3,\)"),
        ("conditional", np.float64("nan"), "returned NaN"),
        ("method", (1.0, 2.0), r"returned \(1.0, 2.0\)"),
        ("distortion", "wide", "returned 'wide'"),
        ("scaling", 1.0, "returned 1.0; return an array"),
    ],
)
def test_a_wrong_result_is_shown_with_the_plugins_name(kind, result, said):
    def call(self, *arrays):
        return result

    plugin = type("Mine", (), dict.fromkeys(["length", "score", "scale", "distortion"], call))()
    guarded = Guarded(plugin, kind, "mine.py")
    with pytest.raises(LabError, match=f"mine.py: .*{said}"):
        guarded._guarded_call(np.arange(9.0))


def test_a_guarded_plugin_is_still_its_own_kind_of_object():
    guarded = Guarded(Rice(), "distortion", "mine")
    assert isinstance(guarded, Rice) and guarded == Rice() and guarded.factor == Rice().factor
    assert dataclasses.replace(guarded, factor=7).factor == 7
    x, _ = cubic()
    assert pickle.loads(pickle.dumps(guarded)).distortion(x) == Rice().distortion(x)


def test_minus_infinity_fails_the_pair_whoever_returns_it():
    class Gaps(Gaussian):
        def length(self, x):
            return -np.inf

    with pytest.raises(LabError, match=r"L\(x\) is minus infinity"):
        compare_lengths(*cubic(), Gaps(), Parametric())


@pytest.mark.slow
@pytest.mark.conformance_checks
def test_checks_warn_when_a_plugin_is_new_or_has_changed(plugins, capsys):
    plugins.part("cause", "mine", "x.sort()\nreturn 60 * x[20]")
    (run,) = sweep("cause=mine", *QUICK).runs
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("warning: cause=mine fails the check input_unchanged")
    (again,) = sweep("cause=mine", *QUICK).runs
    assert not capsys.readouterr().err and again.info.notices == run.info.notices != []

    plugins.part("cause", "mine", "len(x)")
    (error,) = sweep("cause=mine", *QUICK).metrics["error"]
    assert "mine.py" in error and "length() returned None" in error
    assert "fails the checks finite" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("condition", ["True", "len(y) == 60"])
@pytest.mark.conformance_checks
def test_random_lengths_are_not_shared_even_if_the_checks_miss_them(plugins, condition):
    noise = f"(np.random.default_rng().random() if {condition} else 0)"
    plugins.part("conditional", "noisy", f"return y.std() + {noise}")
    results = sweep("conditional=noisy", "distortion=rice,scott", *QUICK)
    assert results.scores["length_y_given_x"].nunique() == 12


@pytest.mark.slow
@pytest.mark.conformance_checks
def test_a_users_repeatable_lengths_are_shared(plugins):
    plugins.part("conditional", "mine", "x = y\n" + COUNT_CALLS + "return y.std()")
    scores("conditional=mine", "distortion=rice,scott,sturges")
    assert calls() == 12 + 1  # One length is computed twice, to see that it repeats.
