import math

import numpy as np
import pytest
from scipy import stats

from rdmdl_lab import Detailed
from rdmdl_lab.catalog.build import build_from_spec
from rdmdl_lab.catalog.discovery import discover, is_built_in
from rdmdl_lab.validation import validate
from rdmdl_lab.validation.sources import QUANTITIES, sources_for

MISTAKES = {
    "in nats": lambda bits, rows: bits * math.log(2),
    "per row": lambda bits, rows: bits / rows,
    "flipped sign": lambda bits, rows: -bits,
    "in nats,per row,flipped sign": lambda bits, rows: -bits * math.log(2) / rows,
}


def built_in(kind, name):
    return build_from_spec(kind, name, 0).instance


class Spoiled:
    def __init__(self, plugin, mistake):
        self.plugin, self.mistake = plugin, mistake

    def length(self, x, *given):
        bits = self.plugin.length(x, *given)
        return Detailed(self.mistake(bits, len(x)), **getattr(bits, "details", {}))


class Normalizing:
    """An entropy estimator that rescales its input, so that its unit cannot be measured."""

    def length(self, x):
        return len(x) * stats.differential_entropy(x / np.ptp(x), base=2)


def named(validation):
    return ",".join(name for name in list(MISTAKES)[:3] if name in (validation.mistake or ""))


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("cause", "gaussian"),
        ("cause", "uniform"),
        ("cause", "spacing"),
        ("cause", "normalizing"),
        ("cause", "blahut_arimoto"),
        ("cause", "stochastic_complexity"),
        ("conditional", "lingam"),
    ],
)
def test_each_mistake_is_named_and_a_right_estimator_has_none(kind, name):
    plugin = Normalizing() if name == "normalizing" else built_in(kind, name)
    quantity = getattr(plugin, "estimates", "entropy")
    assert validate(kind, plugin, quantity, sizes=[5000]).passed
    for expected, mistake in MISTAKES.items():
        validation = validate(kind, Spoiled(plugin, mistake), quantity, sizes=[5000])
        assert named(validation) == expected and not validation.passed


@pytest.mark.parametrize("mistake", ["per row", "flipped sign"])
def test_a_biased_estimators_gross_mistakes_are_named(mistake):
    plugin = built_in("cause", "rate_distortion")
    assert validate("cause", plugin, "rate_distortion", sizes=[1000]).passed
    spoiled = Spoiled(plugin, MISTAKES[mistake])
    assert named(validate("cause", spoiled, "rate_distortion", sizes=[1000])) == mistake


def test_a_wrong_model_shows_its_divergence_as_an_excess():
    validation = validate("cause", built_in("cause", "gaussian"), sizes=[5000])
    excess = {estimate.source: estimate.excess for estimate in validation.estimates}
    assert excess["Gaussian"] == pytest.approx(0, abs=0.03)
    assert excess["uniform"] == pytest.approx(math.log2(2 * math.pi * math.e / 12) / 2, abs=0.03)
    assert excess["mixture of two Gaussians"] == pytest.approx(math.log2(26) / 2 - 1, abs=0.03)


def test_the_stated_entropies_agree_with_scipys_estimates():
    random = np.random.default_rng(0)
    for source in sources_for("cause", "entropy"):
        (x,) = source.sample(random, 50_000)
        assert stats.differential_entropy(x, base=2) == pytest.approx(source.entropy, abs=0.04)
    for source in sources_for("conditional", "entropy"):
        y, given = source.sample(random, 100_000)
        slices = y[np.argsort(given)].reshape(100, -1)
        entropy = stats.differential_entropy(slices, base=2, axis=1, method="correa").mean()
        assert entropy == pytest.approx(source.entropy, abs=0.05), source.name


def test_every_built_in_declares_what_it_estimates():
    for plugin in discover().plugins.values():
        if plugin.kind in ("cause", "conditional") and is_built_in(plugin):
            assert set(np.ravel(plugin.cls.estimates)) <= {*QUANTITIES, None}


@pytest.mark.slow
def test_the_command_prints_the_truth_draws_it_and_fails_on_a_mistake(plugins, cli):
    plugins.part("cause", "nats", "return len(x) * np.log(2 * np.pi * np.e * x.var()) / 2")
    plugins.part("cause", "broken", "return 1 / 0")
    result = cli("plugins", "validate", "cause", "gaussian", "scaling=none", "--plot", "g.png")
    assert "2.047" in result.out and "mistake" not in result.out
    assert (plugins.path.parent / "g.png").read_bytes().startswith(b"\x89PNG")
    assert "is in nats" in cli("plugins", "validate", "cause", "nats", status=1).out
    assert "broken.py, line" in cli("plugins", "validate", "cause", "broken", status=1).out


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("", "give a kind and a name"),
        ("method rdmdl", "not a cause or a conditional"),
        ("cause gaussian --sizes 5", "at least 10"),
        ("cause gaussian --sizes many", "numbers of rows"),
        ("cause gaussian --plot a.txt", "ends in .png"),
        ("cause gaussian --quantity entrpy", "did you mean 'entropy'"),
        ("cause gaussian --quantity dimension", "has no dimension"),
        ("cause gaussian --quantity rate_distortion", "needs a D"),
    ],
)
def test_a_bad_request_is_refused(refusal, arguments, expected):
    assert expected in refusal("plugins", "validate", *arguments.split())
