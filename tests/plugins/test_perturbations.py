from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from rdmdl_lab import load, sweep
from rdmdl_lab.catalog.build import build_from_spec
from rdmdl_lab.catalog.discovery import discover

from support import ROOT, UNTRACKED, cubic

X, Y = cubic(400)
X, Y = 30 * X + 5, Y - 2
FEW = ("dataset=generated", "dataset.count=4", "dataset.size=60", *UNTRACKED)
NAMES = discover().names("perturbation")


def perturb(name, x=X, y=Y, **settings):
    words = [f"perturbation.{key}={value}" for key, value in settings.items()]
    instance = build_from_spec("perturbation", " ".join([name, *words]), 0).instance
    return instance.perturb(x.copy(), y.copy(), np.random.default_rng(0))


def changed(name, **settings):
    return [
        not np.array_equal(*both) for both in zip(perturb(name, **settings), (X, Y), strict=True)
    ]


@pytest.mark.parametrize("name", ["round", "dither", "outlier", "shuffle", "noise", "warp"])
def test_target_chooses_the_variables_that_change(name):
    assert changed(name, target="cause") == [True, False]
    assert changed(name, target="effect") == [False, True]
    assert changed(name, target="both") == [True, True]
    assert changed(name) == [name != "round", name != "outlier"]


def test_round_moves_each_value_to_the_nearest_level_in_its_own_units():
    levels = np.linspace(Y.min(), Y.max(), 7)
    nearest = levels[np.abs(Y[:, None] - levels).argmin(axis=1)]
    np.testing.assert_allclose(perturb("round", levels=7)[1], nearest)


def test_dither_fills_each_values_cell_evenly():
    x = np.repeat([0.0, 2.0, 8.0], 500)
    cells = perturb("dither", x, x)[0].reshape(3, -1)
    for values, (low, high) in zip(cells, [(-1, 1), (1, 5), (5, 11)], strict=True):
        assert low <= values.min() and values.max() <= high
        assert stats.kstest(values, stats.uniform(low, high - low).cdf).pvalue > 0.001


def test_outlier_replaces_one_value():
    x, _ = perturb("outlier")
    assert x[x != X] == pytest.approx([X.mean() + 10 * X.std()])


def test_shuffle_keeps_the_marginals_and_destroys_the_relation():
    x, y = perturb("shuffle")
    assert sorted(x) == sorted(X) and sorted(y) == sorted(Y)
    assert abs(np.corrcoef(x, y)[0, 1]) < 0.15 < 0.8 < np.corrcoef(X, Y)[0, 1]


def test_subsample_keeps_whole_rows_in_order():
    rows = np.arange(400.0)
    kept, y = perturb("subsample", rows, rows=50)
    assert len(kept) == 50 and (np.diff(kept) > 0).all() and (y == Y[kept.astype(int)]).all()
    assert changed("subsample", rows=1000) == [False, False]


@pytest.mark.parametrize("target", ["cause", "effect"])
def test_select_keeps_rows_with_a_gaussian_probability_of_their_mean_rank(target):
    random = np.random.default_rng(1)
    levels = random.choice(8, 200_000, p=random.dirichlet(np.full(8, 5))) ** 3.0
    rows, order = np.arange(200_000.0), 1 if target == "cause" else -1
    kept, kept_rows = perturb("select", *(levels, rows)[::order], target=target)[::order]
    assert (np.diff(kept_rows) > 0).all() and (kept == levels[kept_rows.astype(int)]).all()
    quantiles = (stats.rankdata(levels) - 0.5) / len(levels)
    centre = np.random.default_rng(0).uniform(0.25, 0.75)
    for level in np.unique(levels):
        expected = np.exp(-0.5 * ((quantiles[levels == level][0] - centre) / 0.2) ** 2)
        assert np.sum(kept == level) / np.sum(levels == level) == pytest.approx(expected, abs=0.015)


def test_select_leaves_a_pair_that_would_become_unusable():
    with pytest.warns(UserWarning, match="left as it is"):
        assert changed("select", width=1e-4) == [False, False]


def test_noise_is_relative_to_each_variables_spread():
    x, y = perturb("noise", scale=0.5)
    assert [(x - X).std() / X.std(), (y - Y).std() / Y.std()] == pytest.approx([0.5] * 2, rel=0.1)


def test_warp_gives_ranks_normal_scores_or_logarithms_on_the_original_range():
    x = X.round()
    ranks = stats.rankdata(x)
    expected = {"rank": ranks, "normal": stats.norm.ppf((ranks - 0.5) / 400), "log": np.log(x)}
    for function, values in expected.items():
        warped, negative = perturb("warp", x, function=function)
        on_range = np.interp(values, [values.min(), values.max()], [x.min(), x.max()])
        np.testing.assert_allclose(warped, on_range)
        assert (np.argsort(negative) == np.argsort(Y)).all()


@pytest.mark.parametrize("name", NAMES)
def test_huge_values_stay_finite(name):
    assert np.isfinite(perturb(name, 1e200 * X, 1e200 * Y)).all()


def scores_by(results, *keys):
    """Each run's scores by pair, under the values of these settings."""
    return {
        values: dict(zip(run["pair_id"], run["score"], strict=True))
        for values, run in results.scores.groupby(list(keys))
    }


@pytest.mark.slow
def test_draws_depend_only_on_the_seed_and_the_pair(plugins):
    for name in ("first", "second"):
        plugins.method(name, "return float((x**2).sum() - (y**2).sum())")
    both = sweep("method=first,second", "perturbation=none,noise", *FEW)
    scores = scores_by(both, "method", "perturbation")
    assert scores["first", "noise"] == scores["second", "noise"] != scores["first", "none"]
    fewer = sweep("method=first", "perturbation=noise", "filter.max_pairs=2", *FEW).scores
    expected = [abs(scores["first", "noise"][pair]) for pair in fewer["pair_id"]]
    assert len(fewer) == 2 and list(fewer["score"].abs()) == expected


@pytest.mark.slow
def test_the_target_follows_the_truth_and_shows_only_in_the_values(plugins):
    plugins.method("levels", "return len(set(x)) - len(set(y))")
    plugins.method(
        "layout",
        "return float(describe(x) != describe(y))",
        before="def describe(a): return type(a), a.dtype, a.strides, str(a.flags), type(a.base)",
    )
    many = (*FEW, "dataset.count=12")
    scores = sweep("method=levels,layout", "perturbation=round", *many).scores
    levels, layout = (scores[scores["method"] == name] for name in ("levels", "layout"))
    assert set(levels["truth"]) == {1, -1} and (levels["score"] * levels["truth"] > 0).all()
    assert (layout["score"] == 0).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("choice", "methods"),
    [
        ("seed=1", {"rdmdl", "slope", "reci", "location_scale"}),
        ("cause=mine", {"rdmdl"}),
        ("method=igci", {"igci"}),
    ],
)
def test_the_stress_preset_runs_the_methods_that_the_command_line_affects(plugins, choice, methods):
    plugins.part("cause", "mine", "return len(x) * np.log2(x.std())")
    every = choice == "cause=mine"
    fewer = () if every else ("perturbation=none",)
    runs = sweep("experiment=stress", choice, *fewer, *FEW).metrics
    assert set(runs["method"]) == methods
    if every:
        assert sorted(runs["perturbation"]) == NAMES and set(runs["cause"]) == {"mine"}


@pytest.mark.slow
def test_runs_of_an_earlier_release_count_as_unperturbed(plugins):
    sweep("perturbation=shuffle", *FEW)
    runs = load(ROOT / "tests/stored/release_2/sweep", *Path("outputs/sweeps").iterdir()).metrics
    assert sorted(runs["perturbation"]) == ["none", "none", "shuffle"]


@pytest.mark.slow
def test_a_pair_that_select_leaves_whole_is_named_in_a_note(plugins):
    (run,) = sweep("perturbation=select", "perturbation.width=0.001", *FEW).runs
    (note,) = run.info.notices
    assert "an_s-0001" in note and "left as it is" in note and set(run.column("n")) == {60}
