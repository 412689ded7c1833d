from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from rdmdl_lab import Pair
from rdmdl_lab.data.benchmark import DistinctFilter, load_benchmark
from rdmdl_lab.errors import LabError

from support import cubic, dataset_of, needs, pairs_of

X, Y = cubic(20)


def loaded(*pairs, seed=0, **more):
    return load_benchmark(SimpleNamespace(pairs=lambda: pairs, **more), DistinctFilter(), seed)


@needs("tuebingen")
def test_always_answering_forward_scores_half():
    for seed in range(3):
        pairs = load_benchmark(dataset_of("tuebingen"), DistinctFilter(), seed).pairs
        forward = np.average([p.truth == 1 for p in pairs], weights=[p.weight for p in pairs])
        assert forward == pytest.approx(0.5, abs=0.005)


def test_the_seed_changes_the_orientation_and_not_the_digest():
    dataset = dataset_of("generated", size=20)
    first, again, other = (load_benchmark(dataset, DistinctFilter(), seed) for seed in (0, 0, 1))
    truths = [[pair.truth for pair in benchmark.pairs] for benchmark in (first, again, other)]
    assert truths[0] == truths[1] != truths[2] and first.digest == other.digest
    for pair, original in zip(first.pairs, dataset.pairs(), strict=True):
        assert np.array_equal(pair.x if pair.truth == 1 else pair.y, original.x)


def test_the_filter_lists_what_it_leaves_out():
    benchmark = load_benchmark(dataset_of("generated"), DistinctFilter(0.5), 0)
    assert "discrete_cause-0001" in benchmark.excluded and "an-0001" not in benchmark.excluded
    assert len(benchmark.pairs) + len(benchmark.excluded) == 100


@needs("tuebingen")
def test_sources_change_the_digest_and_leave_the_orientation():
    described = loaded(*pairs_of("tuebingen"))
    bare = loaded(*(replace(pair, source=None) for pair in pairs_of("tuebingen")))
    assert described.sourceless_digest == bare.digest == "a025a50b4b79dd675cdd7d67fc76c94a"
    assert described.digest != bare.digest
    assert [pair.truth for pair in described.pairs] == [pair.truth for pair in bare.pairs]
    regrouped = loaded(*(replace(pair, source="one") for pair in pairs_of("tuebingen")))
    assert regrouped.digest != described.digest


def test_names_stay_with_their_variables_in_any_orientation():
    pairs = [Pair(str(i), X, Y, (-1) ** i, description=["of x", "of y"]) for i in range(8)]
    oriented = loaded(*pairs).pairs
    assert len({(pair.truth, pair.description) for pair in oriented}) == 4
    for pair in oriented:
        assert dict(zip(pair.description, (pair.x[0], pair.y[0]), strict=True)) == {
            "of x": X[0],
            "of y": Y[0],
        }


def test_a_plugins_other_fields_become_text():
    pairs = loaded(
        Pair("a", X, Y, source=0, description="dose, pain", labels={1: 2.5, "no": None}),
        Pair("b", X, Y, -1, source=np.nan, description="dose, pain", labels=None),
    ).pairs
    assert [(pair.source, pair.labels) for pair in pairs] == [("0", {"1": "2.5"}), (None, {})]
    for pair in pairs:
        assert pair.description[:: pair.truth] == ("dose, pain (cause)", "dose, pain (effect)")


def test_a_plugins_arrays_are_cleaned_as_those_of_infer_are():
    masked = np.ma.masked_array(X, np.arange(20) == 3)
    nanoseconds = 1_700_000_000_000_000_000 + np.arange(20)
    benchmark = loaded(
        Pair("masked", masked, Y[:, None]),
        Pair("holes", [None, *X[1:]], pd.Series([*Y[:-1], np.inf])),
        Pair("huge", nanoseconds, iter(Y)),
        Pair("shuffled", pd.Series(X), pd.Series(Y, index=range(20, 0, -1))),
        notices=lambda: ["from the plugin"],
    )
    causes = [pair.x if pair.truth == 1 else pair.y for pair in benchmark.pairs]
    for cause, expected in zip(causes, (np.delete(X, 3), X[1:-1], range(20), X), strict=True):
        assert np.array_equal(cause, expected)
    own, dropped, indexes = benchmark.notices
    assert own == "from the plugin"
    assert dropped.startswith("pair masked (1 of 20), pair holes (2 of 20): dropped rows")
    assert indexes.startswith("pair shuffled:") and "matched by position" in indexes


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"x": X + 1j}, "x of pair a holds complex numbers"),
        ({"y": np.arange(20).astype("datetime64[D]")}, "y of pair a holds dates"),
        ({"x": ["low", *X[1:]]}, "holds 'low' at position 0"),
        ({"x": np.c_[X, X]}, "has the shape"),
        ({"weight": None}, "has weight None"),
        ({"truth": "1"}, "has truth '1'"),
        ({"description": ("a", "b", "c")}, "has 3 names"),
        ({"labels": ["biology"]}, "give a mapping"),
    ],
)
def test_a_plugins_bad_pair_is_refused(fields, expected):
    with pytest.raises(LabError, match=expected):
        loaded(replace(Pair("a", X, Y), **fields))


@pytest.mark.parametrize("wrap", [np.asarray, lambda values: pd.Series(values, copy=False)])
def test_a_plugin_may_refill_its_arrays_and_labels_for_each_pair(wrap):
    def pairs():
        x, y, labels = np.empty(20), np.empty(20), {}
        for i in range(3):
            x[:], y[:], labels["number"] = X + i, Y - i, i
            yield Pair(str(i), wrap(x), wrap(y), labels=labels)

    refilled = load_benchmark(SimpleNamespace(pairs=pairs), DistinctFilter(), 0)
    assert refilled.digest == loaded(*(Pair(str(i), X + i, Y - i) for i in range(3))).digest
    assert [pair.labels["number"] for pair in refilled.pairs] == ["0", "1", "2"]


def test_max_pairs_keeps_a_seeded_choice_of_the_filtered_pairs_that_have_weight():
    def ids(size, seed):
        benchmark = load_benchmark(dataset, DistinctFilter(0.5, max_pairs=size), seed)
        assert list(benchmark.excluded) == ["tied"]
        return [int(pair.id) for pair in benchmark.pairs]

    pairs = [Pair(str(i), X, Y, weight=i % 2) for i in range(40)] + [Pair("tied", X.round(), Y)]
    dataset = SimpleNamespace(pairs=lambda: pairs)
    assert ids(5, 0) == sorted(ids(5, 0)) != ids(5, 1)
    assert [number % 2 for number in ids(5, 0)] == [1] * 5
    assert set(ids(5, 0)) < set(ids(6, 0)) and ids(99, 0) == list(range(40))
    with pytest.raises(LabError, match="max_pairs must be 1 or more"):
        DistinctFilter(max_pairs=0)
