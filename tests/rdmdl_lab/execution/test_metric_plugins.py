"""A user's metric, from its file to the tables, MLflow and Optuna."""

import json
from dataclasses import dataclass
from pathlib import Path
from textwrap import indent

import numpy as np
import optuna
import pytest
import yaml

from rdmdl_lab import load, register, sweep
from rdmdl_lab.catalog.spec import split_specs
from rdmdl_lab.cli.main import dispatch
from rdmdl_lab.kinds import GROUPS, KINDS
from rdmdl_lab.registry import REGISTRY
from rdmdl_lab.results.metrics import USUAL_METRICS, MetricInfo, interval, subtract

from plugin_folders import COUNT_CALLS
from support import SMALL, UNTRACKED, calls, query, read_csv

pytestmark = pytest.mark.slow

DATA = ("dataset.count=24", "dataset.size=60", *UNTRACKED)
TWO = ("method=reci,igci", *DATA)
SEARCH = ("hydra/sweeper=optuna", "hydra/sweeper/sampler=grid", "hydra.sweep.dir=s", *TWO)
ERROR_RATE = "return np.average((1 - np.sign(score * truth)) / 2, weights=weight)"
LOWER = "higher_is_better = False"


@pytest.fixture
def metric(plugins):
    """Writes a metric whose ``value`` is ``body``. With one line of attributes, that is line 9."""

    def write(body, attributes="", name="mine", columns=""):
        (plugins.path / f"{name}.py").write_text(
            "from dataclasses import dataclass\nimport numpy as np\n"
            "from rdmdl_lab import register\n"
            f"@register('metric', {name!r})\n@dataclass(frozen=True)\nclass Metric:\n"
            f"{indent(attributes, '    ')}\n    def value(self, score, truth, weight{columns}):\n"
            f"{indent(body, ' ' * 8)}\n"
        )

    return write


def stored(results, number=0):
    return json.loads((results.runs[number].folder / "metrics.json").read_text())


def test_the_template_passes_its_checks_and_gets_a_column_everywhere(plugins, cli):
    cli("plugins", "new", "metric", "mine")
    assert "1 passed" in cli("plugins", "check", "metric", "mine", "metric.fraction=0.3").out
    assert "mine" in cli("plugins", "list", "metric").out
    assert " mine " in cli("-m", *TWO, "metrics=[mine]").out
    results = load()
    assert {"mine", "mine_low", "mine_high"} <= stored(results).keys() & set(results.metrics)
    tables = results.report().parent / "tables"
    for name in ("leaderboard", "differences"):
        assert read_csv(tables / f"{name}.csv")[0]["mine_low"]
        assert " mine " in (tables / f"{name}.tex").read_text()


def test_the_default_keys_of_metrics_json_stay(cli):
    results = sweep("method=reci,consensus", *SMALL, *UNTRACKED)
    usual = {name + end for name in USUAL_METRICS for end in ("", "_low", "_high")}
    keys = usual | {"format_version", "pairs", "sources", "failed", "undecided", "seconds"}
    assert (set(stored(results, 0)), set(stored(results, 1))) == (keys, keys | {"log_loss"})
    with_interval = results.with_metrics("log_loss").metrics.iloc[1]
    assert (
        with_interval["log_loss_low"]
        < stored(results, 1)["log_loss"]
        < with_interval["log_loss_high"]
    )


@pytest.mark.parametrize("seeds", ["seed=0", "seed=0,1"])
def test_a_metric_is_resampled_as_accuracy_is_without_using_the_weights(metric, seeds):
    metric("return np.mean(score * truth <= 0)", LOWER)
    (matrix,) = sweep(*TWO, seeds, "metrics=[mine]").comparison.matrices
    other = next(method for method in matrix.methods if method != matrix.baseline)
    value, low, high = matrix.estimate("accuracy", other, matrix.datasets)
    assert high - low > 0.1
    assert matrix.estimate("mine", other, matrix.datasets) == pytest.approx(
        (1 - value, 1 - high, 1 - low)
    )
    value, low, high = matrix.difference("accuracy", other, matrix.datasets)
    assert matrix.difference("mine", other, matrix.datasets) == pytest.approx((-value, -high, -low))
    assert (
        matrix.best(matrix.datasets, "mine").method
        == matrix.best(matrix.datasets, "accuracy").method
    )


def test_a_lower_value_is_bold_and_better_if_the_metric_says_so(metric, plugins):
    metric("return 1000 * np.mean(score * truth)", f"{LOWER}\nunit = 'mm'")
    plugins.method("scaled", "return self.factor * (x.std() - y.std())", "factor: float = 1.0")
    results = sweep("method=scaled", "method.factor=1,-1", "metrics=[mine]", *DATA)
    lowest = results.metrics["mine"].min()
    page = results.report()
    table = (page.parent / "tables" / "leaderboard.md").read_text()
    assert f"**{lowest:.1f}**" in table and f"**{-lowest:.1f}**" not in table
    assert "mine is in mm and is better when lower." in table


def test_adding_or_editing_a_metric_scores_no_pair_and_shows_no_old_value(metric, plugins, capsys):
    plugins.method("counted", COUNT_CALLS + "return x.std() - y.std()")
    run = ("method=counted", *SMALL, *UNTRACKED)
    sweep(*run)
    metric("return 1.0")
    first = sweep(*run, "metrics=[mine]", "hydra.sweep.dir=first")
    assert "1.000" in first.report().read_text()
    metric("return 22.0")
    assert load("first").metrics["mine"][0] == 22
    assert "22.000" in load("first").report().read_text()
    second = sweep(*run, "metrics=[mine]")
    assert stored(second)["mine"] == 22 and second.metrics["reused"][0]
    assert calls() == 6 + 2  # A reused run of the user's method scores one pair as a check.
    assert "mine" not in stored(sweep(*run))

    (plugins.path / "mine.py").unlink()
    assert not [column for column in load("first").metrics if "mine" in column]
    assert "the metric mine is left out" in capsys.readouterr().err


def test_mlflow_gets_a_new_run_and_version_after_an_edit(metric, tmp_path):
    for body in ("return 1.0", "return 1.0", "return 22.0"):
        metric(body, LOWER)
        sweep("method=reci", *SMALL, "metrics=[mine]", "report.enabled=false")
    database = tmp_path / "outputs" / "mlflow.db"
    for key in ("mine", "mine_low", "best_mine"):
        assert sorted(query(database, f"select value from metrics where key = '{key}'")) == [
            (1,),
            (22,),
        ]
    assert len(set(query(database, "select value from tags where key = 'rdmdl.metric.mine'"))) == 2


@pytest.mark.parametrize(
    ("body", "attributes", "message"),
    [
        ("return {}[len(set(score))]", "", "mine.py, line 9)"),
        ("raise SystemExit(0)", "", "mine.py, line 9)"),
        ("return '0.5'", "", "mine.py, line 8) returned '0.5'; return one number"),
        ("return score", "", "return one number"),
        ("return 1j", "", "return one number"),
        ("return 70", "is_share = True", "returned 70; return a share"),
    ],
)
def test_a_failing_metric_is_reported_once_and_loses_no_run(metric, cli, body, attributes, message):
    metric(body, attributes)
    printed = cli("-m", *TWO, "metrics=[mine,unweighted_accuracy]", status=1)
    assert printed.err.count("metric mine") == printed.err.count(message) == 1
    assert "2 computed, 0 reused, 0 failed" in printed.out
    metrics = load().metrics
    assert metrics["mine"].isna().all() and metrics["unweighted_accuracy"].notna().all()
    metric("return 3")
    assert "3.000" in cli("report").out


def test_a_metric_may_write_to_its_input(metric):
    metric("total = weight.sum()\nscore[:] = truth[:] = weight[:] = 0\nreturn total")
    plain = sweep(*TWO, "metrics=[unweighted_accuracy]").metrics
    written = sweep(*TWO, "metrics=[mine,unweighted_accuracy]").metrics
    columns = ["auroc", "auroc_low", "unweighted_accuracy", "unweighted_accuracy_low"]
    assert written[columns].equals(plain[columns]) and (written["mine_low"] == 24).all()


@pytest.mark.parametrize("undefined", ["None", "np.mean([])", "1 / 0"])
@pytest.mark.parametrize(("needed", "has_interval"), [(1, False), (4, True)])
def test_an_interval_needs_most_resamples(metric, cli, undefined, needed, has_interval):
    # A resample lacks one given pair with probability 0.36, and all of four with 0.01.
    is_there = f"np.isin(pair_id, FIRST.setdefault(0, pair_id[:{needed}])).any()"
    metric(
        f"FIRST = globals().setdefault('FIRST', {{}})\nreturn 2 if {is_there} else {undefined}",
        columns=", pair_id",
    )
    printed = cli("method=reci", *DATA, "metrics=[mine]")
    assert ("An interval of mine is left out" in printed.out) != has_interval
    assert printed.err.count("on a bootstrap resample") == (undefined == "1 / 0")
    values = stored(load())
    assert (values["mine"], values.get("mine_low")) == (2, 2 if has_interval else None)


def test_a_row_without_a_value_has_empty_cells_and_is_not_the_best(metric):
    metric("return -np.mean(length_x)", columns=", length_x")
    results = sweep(
        "method=range_fill,rdmdl", "perturbation=none,round", "seed=0,1", *DATA, "metrics=[mine]"
    )
    tables = results.report().parent / "tables"
    rows = read_csv(tables / "leaderboard.csv") + read_csv(tables / "stress.csv")
    assert {(row["method"], bool(row["mine"])) for row in rows} == {
        ("range_fill", False),
        ("rdmdl", True),
    }
    assert read_csv(tables / "differences.csv")[0]["mine"] == ""
    assert not [
        file for file in tables.iterdir() if "nan" in file.read_text().replace("dominan", "")
    ]
    (matrix,) = results.comparison.matrices
    assert matrix.best(matrix.datasets, "mine").method == "rdmdl"


def test_a_metric_gets_the_columns_that_it_names(metric):
    pair_columns = "def pair_columns(self, x, y):\n    return {'rows': len(x)}"
    body = "return (seconds * (status == 'ok') * rows / n * (distinct_x > 1)).sum() + absent"
    metric(body, pair_columns, columns=", seconds, status, rows, n, distinct_x, absent=5")
    results = sweep(*TWO, "metrics=[mine]")
    for metrics in (results.metrics, load().metrics):
        assert metrics["mine"].tolist() == pytest.approx((metrics["seconds"] + 5).tolist())


def test_one_metric_with_two_settings_has_two_columns(metric, cli):
    metric("return self.k", "k: float = 1.0")
    assert sweep(*TWO, "metrics=['mine k=0.5']").metrics["mine"][0] == 0.5
    results = sweep(*TWO, "metrics=[mine,'mine k=1','mine k=0.5',auroc]")
    assert results.metrics[["mine", "mine_k_0_5"]].iloc[0].tolist() == [1, 0.5]
    assert results.metric_name("mine metric.k=.5") == "mine_k_0_5"
    assert "mine (k=7)" in cli("report", "--metrics", "log_loss,mine k=7").out


def test_all_jobs_get_the_metrics_that_any_asks_for(metric):
    metric("return 1")
    metrics = sweep(*TWO, "metrics=[mine],[unweighted_accuracy]").metrics
    assert len(metrics) == 2 and metrics[["mine", "unweighted_accuracy"]].notna().all(axis=None)


@pytest.mark.parametrize("name", ["auroc", "seconds", "method", "seed", "auroc_low", "best_audrc"])
def test_the_name_of_another_column_is_refused(metric, refusal, name):
    assert f"already have a column {name}" in refusal("plugins", "new", "metric", name)
    metric("return 1", name=name)
    assert f"already have a column {name}" in refusal(*SMALL, *UNTRACKED, f"metrics=[{name}]")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["metrics=[mien]"], "unknown metric 'mien' (did you mean 'mine'?)"),
        (["metrics=['mine q=1']"], "q has no effect"),
        (["metrics=['mine k=x']"], "metric.k"),
        (["metrics=['auroc k=1']"], "takes no settings"),
        (["metrics=[mine,mine_low]"], "already have a column mine_low"),
        (["metrics=[mine_low]"], "higher_is_better"),
        (["metric=mine"], "metrics"),
        (["sweep.metric=mien"], "unknown metric 'mien'"),
        (["-m", *SEARCH, "sweep.metric=mien"], "unknown metric 'mien'"),
    ],
)
def test_a_mistake_is_refused_before_any_job(metric, refusal, overrides, message):
    metric("return 1", "k: float = 1.0")
    metric("return 1", "" if "," in overrides[0] else "higher_is_better = 'no'", name="mine_low")
    assert message in refusal(*SMALL, *UNTRACKED, *overrides)
    assert not list(Path().rglob("scores.csv"))


@pytest.mark.parametrize("launcher", [(), ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2")])
def test_a_search_tunes_a_metric_of_a_notebook_in_its_direction(cli, launcher):
    @register("metric", "errors")
    @dataclass
    class Errors:
        higher_is_better = False
        factor: int = 1

        def value(self, score, truth, weight):
            return self.factor * np.mean(score * truth <= 0)

    try:
        metrics = sweep(*SEARCH, *launcher, "sweep.metric=errors factor=3").metrics
    finally:
        REGISTRY.keep(lambda plugin: plugin.cls is not Errors)
    best = yaml.safe_load(Path("s/optimization_results.yaml").read_text())
    assert metrics["errors"].nunique() == 2
    assert best["best_value"] == pytest.approx(3 * (1 - metrics["accuracy"].max()))


def test_a_study_resumes_only_while_its_metric_is_the_same(metric, plugins):
    def count_studies():
        sweep(*SEARCH, "sweep.metric=mine", "hydra.sweeper.storage=sqlite:///study.db")
        return len(optuna.get_all_study_names("sqlite:///study.db"))

    metric(ERROR_RATE)
    assert (count_studies(), count_studies()) == (1, 1)
    metric("import _late\nreturn _late.VALUE")
    (plugins.path / "_late.py").write_text("VALUE = 1")
    assert (count_studies(), count_studies()) == (2, 2)
    (plugins.path / "_late.py").write_text("VALUE = 22")
    assert count_studies() == 3


def test_a_search_in_which_no_trial_has_a_value_fails(metric, cli):
    metric("return None")
    assert "no trial has a value of mine" in cli("-m", *SEARCH, "sweep.metric=mine", status=1).err


def test_a_method_may_have_a_setting_named_metric(plugins, cli):
    plugins.method("near", "return x.std() - y.std()", "metric: str = 'l2'")
    plugins.method(
        "outer",
        "return self.inner.score(x, y)",
        "build: MethodBuilder\ndef __post_init__(self):\n"
        "    object.__setattr__(self, 'inner', self.build('near metric=l1'))",
        "from rdmdl_lab import MethodBuilder",
    )
    assert sweep("method=outer", *SMALL, *UNTRACKED).metrics["status"][0] == "finished"


def test_the_help_lists_the_config_groups(capsys):
    # The list is written out there, since importing the kinds would load NumPy.
    with pytest.raises(SystemExit):
        dispatch(["--help"])
    (line,) = [line for line in capsys.readouterr().out.splitlines() if line.startswith("groups:")]
    assert set(line.replace(",", "").split()) & set(KINDS) == set(GROUPS)


def test_infinite_values_have_intervals_and_differences():
    values = np.r_[np.arange(900.0), np.full(100, np.inf)]
    assert interval(values) == (25, np.inf)
    gaps = subtract(np.array([np.inf, np.inf, 1]), np.array([np.inf, 1, 1]))
    assert np.array_equal(gaps, [np.nan, np.inf, 0], equal_nan=True)


def test_values_keep_their_digits_at_any_scale():
    shown = map(MetricInfo("m", "m").format, (0.5, -0.0, 1234.56, 2.5e-5, 3e9, np.inf, np.nan))
    assert list(shown) == ["0.500", "0.000", "1234.6", "2.50e-05", "3.00e+09", "∞", "–"]


def test_a_list_of_specs_is_split_outside_quotes_and_brackets():
    assert split_specs("a, b k=[1,2] t='x,y','c k=1'") == ["a", "b k=[1,2] t='x,y'", "c k=1"]
    assert split_specs("[a,b]") == ["a", "b"]
