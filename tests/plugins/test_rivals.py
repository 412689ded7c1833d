"""Each of the other methods on a pair that suits it, and the wrapper for outside functions."""

import math

import numpy as np
import pytest
from rdmdl_lab.plugins.conditional.sloppy import _smoothing_splines
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import brentq

from rdmdl_lab import build_method
from rdmdl_lab.catalog.build import build_from_spec
from rdmdl_lab.numerics.floats import unit_interval
from rdmdl_lab.numerics.groups import grouped

import naive
from support import cubic, plugin

RANDOM = np.random.default_rng(0)
U, Z, E = RANDOM.random(1000), RANDOM.normal(size=1000), RANDOM.normal(size=1000)
LOW_NOISE = U, U**3 + 0.02 * E
ADDITIVE = Z, np.sin(2 * Z) + 0.2 * E
SCALED_NOISE = U, np.sin(7 * U) + np.where(U > 0.5, 0.3, 0.05) * E

EASY = {
    "slope": LOW_NOISE,
    "sloppy": (U, (2 * U - 1) ** 2 + 0.02 * E),
    "reci": LOW_NOISE,
    "igci": (Z, Z**3),
    "igci method.reference=uniform": (U, U**3),
    "lcube": ADDITIVE,
    "lcube method.reference=uniform": ADDITIVE,
    "anm": ADDITIVE,
    "anm method.max_rows=200": ADDITIVE,
    "heci": SCALED_NOISE,
    "bqcd": SCALED_NOISE,
    "cam": ADDITIVE,
    "cds": ADDITIVE,
    "nncl": ADDITIVE,
    "fom": ADDITIVE,
    "fom method.scale=symmetric method.max_rows=200": ADDITIVE,
    "gpi method.max_rows=80 method.steps=40": ADDITIVE,
    "cgnn method.max_rows=300 method.runs=1 method.steps=150 method.draws=10": (Z, Z**2 + 0.2 * E),
    "grci": SCALED_NOISE,
    "loci method.max_rows=300 method.steps=300": SCALED_NOISE,
    "roche method.max_rows=300 method.steps=300": SCALED_NOISE,
    "lingam": (U, U + RANDOM.random(1000)),
    "emd": (U, U**3),
    "gplvm method.max_rows=100 method.steps=30": ADDITIVE,
    "comic method.max_rows=300 method.steps=300 method.units=10": SCALED_NOISE,
    "cure": (U, np.exp(4 * U) + E),
    "gran method.max_rows=300": (Z, Z + RANDOM.exponential(size=1000) ** 2 / 4),
    **{f"cdci method.distance={d}": SCALED_NOISE for d in ("ctv", "ckl", "ccs", "chd", "ckm")},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", EASY)
def test_a_method_is_right_on_a_pair_that_meets_its_assumptions(name):
    method, (x, y) = build_from_spec("method", name, seed=0).instance, EASY[name]
    assert method.score(x, y) > 0 > method.score(y, x)


@pytest.mark.parametrize("name", ["cam", "nncl", "grci"])
def test_a_rival_that_is_undefined_on_a_binary_variable_abstains(name):
    assert build_from_spec("method", name, seed=0).instance.score(U.round(), U + E) == 0


def test_slope_without_local_fits_is_a_ratio_of_errors():
    x, y = map(unit_interval, LOW_NOISE)
    verdict = build_method("method=slope")(x, y)
    bases = {"x": lambda v: v, "x^2": np.square, "x^3": lambda v: v**3, "exp x": np.exp}
    forward = naive.squared_error(np.vander(bases[verdict.details["model_y_given_x"]](x), 2), y)
    backward = naive.squared_error(np.vander(bases[verdict.details["model_x_given_y"]](y), 2), x)
    marginals = sum(-1000 * math.log2(np.diff(np.unique(v)).min()) for v in (x, y))
    assert verdict.score == pytest.approx(500 * math.log2(backward / forward) / marginals)


def test_slopes_local_fits_pay_off_where_x_repeats():
    x = (U * 5).round()
    y = x + E
    local = plugin("conditional", "slope", "conditional.min_group=5").length(y, x)
    assert "local fits" in local.details["model"]
    assert local < plugin("conditional", "slope").length(y, x)


def test_sloppys_splines_are_scipys_smoothing_splines():
    x = np.linspace(0, 1, 30)
    y = np.sin(6 * x) + 0.3 * E[:30]

    def smoother(log_weight):
        return np.array(
            [make_smoothing_spline(x, e, lam=np.exp(log_weight))(x) for e in np.eye(30)]
        )

    at_five = smoother(brentq(lambda w: np.trace(smoother(w)) - 5, -12, 2, xtol=1e-6))
    expected = [5, np.sum((y - at_five @ y) ** 2)]
    assert _smoothing_splines(grouped(x, y))[:, 3] == pytest.approx(expected, rel=1e-4)


def test_heci_cuts_where_the_variance_changes():
    length = plugin("conditional", "heci").length(U + np.where(U > 0.5, 0.5, 0.05) * E, U)
    assert length.details["model"] == "2 segments"


def test_quantile_lengths_shrink_as_for_a_gaussian_copula():
    conditional = plugin("conditional", "quantile").length(0.8 * Z + 0.6 * E, Z)
    assert conditional / plugin("cause", "quantile").length(Z) == pytest.approx(0.6, abs=0.03)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_external_wraps_the_authors_package():
    wrapped = ("method.function=bicausal.methods.RDMDL.rdmdl", "method.input=pair")
    theirs = build_method("method=external", *wrapped, "method.kwargs={delta:rice,scaling:minmax}")
    ours = build_method("distortion=rice")
    assert theirs(*cubic()).score == pytest.approx(ours(*cubic()).score, abs=1e-3)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_external_wraps_a_class_of_causal_learn():
    method = build_method(
        "method=external",
        "method.function=causallearn.search.FCMBased.ANM.ANM.ANM.cause_or_effect",
        "method.input=columns",
        "method.output=difference",
    )
    x, y = (values[:150] for values in ADDITIVE)
    assert (method(x, y).direction, method(y, x).direction) == ("x->y", "y->x")


@pytest.mark.slow
def test_external_takes_a_users_file_and_notices_an_edit(lab):
    sweep = ("method=external", "method.function=mine.py:f", "method.negate=true", "n_jobs=2")
    for value in ("2.0", "33.0"):
        (lab.folder / "mine.py").write_text(f"def f(x, y):\n    return {value}\n")
        result = lab(*sweep, "dataset.count=2", "tracking.enabled=false")
        assert lab.scores(result) == [[f"-{value}"] * 2]


@pytest.mark.parametrize(
    ("function", "expected"),
    [("no_such.f", "cannot import"), ("math.pi", "not a function"), ("numpy.add", "one number")],
)
def test_external_names_what_is_wrong(function, expected):
    with pytest.raises(ValueError, match=expected):
        build_method("method=external", f"method.function={function}")(*cubic())
