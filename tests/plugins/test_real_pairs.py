"""The real benchmarks: their pairs, what is recorded of each, and the baselines on them."""

import math
from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pytest
from rdmdl_lab.plugins.dataset._manifest import manifest
from rdmdl_lab.plugins.dataset.rdatasets import _two_columns

from support import dataset_of, figures_of, needs, pairs_of, plugin


def weights_by_source(name):
    weights = defaultdict(float)
    for pair in pairs_of(name):
        weights[pair.source] += pair.weight
    return weights


@needs("rdatasets")
@pytest.mark.slow
def test_every_rdatasets_pair_has_the_manifests_rows_and_score():
    method = plugin("method", "rdmdl")
    pairs = [*pairs_of("rdatasets"), *dataset_of("rdatasets").confounded()]
    assert [pair.id for pair in pairs] == list(manifest("rdatasets"))
    for pair, row in zip(pairs, manifest("rdatasets").values(), strict=True):
        assert len(pair.x) == int(row["rows"])
        assert method.score(pair.x, pair.y) == pytest.approx(float(row["rdmdl_score"]), abs=1e-6)


@needs("rdatasets")
def test_confounded_pairs_are_excluded_and_offered_apart():
    dataset = dataset_of("rdatasets")
    confounded = {pair.id for pair in dataset.confounded()}
    assert (len(pairs_of("rdatasets")), len(confounded)) == (145, 35)
    assert dataset.exclusions() == dict.fromkeys(confounded, "confounded")
    assert not confounded & {pair.id for pair in pairs_of("rdatasets")}


@needs("rdatasets")
def test_each_rdatasets_source_has_weight_one():
    assert list(weights_by_source("rdatasets").values()) == pytest.approx([1] * 108)
    first = pairs_of("rdatasets")[0]
    assert first.description == ("Distance", "Time")
    assert first.labels == {"field": "transport", "cause_kind": "natural", "basis": "physics"}


@needs("tuebingen")
def test_tuebingens_sources_agree_with_its_published_weights():
    weights = weights_by_source("tuebingen")
    assert weights.pop("screen_brightness") == 0.5  # The rest belongs to a multivariate pair.
    assert list(weights.values()) == pytest.approx([1] * 38, abs=0.003)


@needs("tuebingen")
def test_tuebingens_names_follow_the_cause_and_not_the_files_columns():
    pairs = {pair.id: pair for pair in pairs_of("tuebingen")}
    assert pairs["0047"].description == ("kind of day", "cars counted")
    assert len(np.unique(pairs["0047"].x)) == 2
    for pair in pairs.values():
        assert pair.description[0] != "latitude" or abs(pair.x).max() <= 90


@needs("tuebingen99")
def test_the_wheels_pairs_are_described_too():
    assert len(weights_by_source("tuebingen99")) == 36
    assert pairs_of("tuebingen99")[0].description == ("altitude", "temperature")


def test_the_baselines_are_their_closed_forms():
    x, y = np.arange(12.0) % 2, np.arange(12.0) % 3
    assert plugin("method", "distinct_values").score(x, y) == pytest.approx(math.log(3 / 2))
    expected = math.log(0.5 / math.sqrt(1 / 6))
    assert plugin("method", "range_fill").score(5 * x, y - 9) == pytest.approx(expected)


@needs("rdatasets")
@pytest.mark.parametrize(
    ("method", "auroc"), [("distinct_values", 74.5), ("range_fill", 75.4), ("rdmdl", 79.0)]
)
@pytest.mark.slow
def test_the_auroc_on_rdatasets(method, auroc):
    assert figures_of("rdatasets", f"method={method}")[0] == pytest.approx(auroc, abs=0.05)


@needs("rdatasets_categorical")
@pytest.mark.slow
def test_the_categorical_pairs_are_weighted_so_that_their_types_give_nothing_away():
    pairs = pairs_of("rdatasets_categorical")
    assert len({pair.source for pair in pairs}) == 109
    assert Counter(pair.labels["kind"] for pair in pairs) == {
        "categorical → numeric": 50,
        "numeric → categorical": 53,
        "more levels → fewer": 36,
        "fewer levels → more": 31,
        "equally many levels": 11,
    }
    weights = defaultdict(Counter)
    for pair in pairs:
        weights[pair.labels["kind"]][pair.source] += pair.weight
    assert max(np.ptp(list(by_source.values())) for by_source in weights.values()) < 1e-12
    del weights["equally many levels"]
    assert np.ptp([by_source.total() for by_source in weights.values()]) < 1e-12


def test_categories_are_coded_in_sorted_order_without_the_missing_ones():
    table = pd.DataFrame({"a": ["yes", "no", None, "?", "yes", "no"], "b": [1, 2, 3, 4, 5, 99]})
    row = {"cause": "a", "effect": "b", "cause_type": "categorical", "missing": "a=?;b=99"}
    assert _two_columns(table, row).tolist() == [[1, 1], [0, 2], [1, 5]]
