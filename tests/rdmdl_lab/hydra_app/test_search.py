import pytest
import yaml

from rdmdl_lab import sweep

from support import SMALL, UNTRACKED, query

OPTUNA = ("hydra/sweeper=optuna", "hydra.sweeper.n_trials=6", *SMALL, *UNTRACKED)
# Turns a rule round on a share of the pairs that falls with k.
RISING = "return (1 if (x[0] * 1e6) % 1 < self.k else -1) * (x.std() - y.std())"


@pytest.mark.slow
def test_optuna_maximises_the_chosen_metric_and_reuses_its_trials(plugins, tmp_path):
    plugins.method("rising", RISING, "k: float = 0")
    search = ("method=rising", "method.k=interval(0,1)", "sweep.metric=accuracy", *OPTUNA)
    first = sweep(*search, "hydra.sweep.dir=s").metrics
    best = yaml.safe_load((tmp_path / "s" / "optimization_results.yaml").read_text())
    assert first["method.k"].nunique() == 6 and first["accuracy"].nunique() > 1
    assert best["best_value"] == first["accuracy"].max()
    again = sweep(*search).metrics
    assert again["reused"].all() and list(again["method.k"]) == list(first["method.k"])


@pytest.mark.slow
def test_a_failed_trial_costs_only_itself(plugins, cli):
    plugins.method("fussy", "assert self.k > 4\nreturn x[0]", "k: int = 0")
    grid = ("hydra/sweeper/sampler=grid", "method.k=range(0,5)")
    out = cli("-m", "method=fussy", *grid, *OPTUNA, status=1).out
    assert "1 computed, 0 reused, 5 failed" in out


def best_of(folder):
    return yaml.safe_load((folder / "optimization_results.yaml").read_text())


@pytest.mark.slow
def test_each_proposal_is_scored_on_all_data_sets_and_seeds(cli, tmp_path):
    search = ("distortion.factor=interval(1,9)", "dataset.family=an,ls", "seed=0,1")
    metrics = sweep(*search, *OPTUNA, "hydra.sweeper.n_trials=2", "hydra.sweep.dir=s").metrics
    by_trial = metrics.groupby("distortion.factor")["auroc"]
    assert list(by_trial.size()) == [4, 4]
    assert best_of(tmp_path / "s")["best_value"] == pytest.approx(by_trial.mean().max())
    assert list(best_of(tmp_path / "s")["best_params"]) == ["distortion.factor"]


@pytest.mark.slow
def test_a_stored_study_resumes_with_new_proposals(cli, refusal, tmp_path):
    search = ("distortion.factor=interval(1,9)", *OPTUNA, "hydra.sweeper.n_trials=2")
    search += ("hydra.sweeper.storage=sqlite:///study.db", "hydra.sweeper.study_name=mine")
    both = [sweep(*search, "hydra.sweep.dir=s").metrics for _ in range(2)]
    assert len({*both[0]["distortion.factor"], *both[1]["distortion.factor"]}) == 4
    assert query(tmp_path / "study.db", "select state from trials") == [("COMPLETE",)] * 4
    assert "other data" in refusal("-m", *search, "dataset.family=ls")


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["tpe", "random", "cmaes", "nsgaii", "motpe"])
def test_each_sampler_takes_choices_and_ranges(cli, sampler):
    space = ("distortion=glob(s*)", "distortion.factor=tag(log,interval(1,9))")
    search = (*space, *OPTUNA, "hydra.sweeper.n_trials=2", f"hydra/sweeper/sampler={sampler}")
    assert set(sweep(*search).metrics["distortion"]) <= {"scott", "sturges"}


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_tracked_search_finishes_under_a_launcher(lab, launcher):
    search = ("hydra/sweeper=optuna", "distortion.factor=interval(1,3)", "hydra.sweeper.n_trials=3")
    result = lab("-m", *search, f"hydra/launcher={launcher}", *SMALL, "report.enabled=false")
    assert "3 computed" in result.stdout and lab.statuses() == ["FINISHED"] * 4


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("distortion.factor=interval(-1,3)", "factor"),
        ("cause.eps_count=interval(3,9)", "a whole number"),
        ("method=reci,nothing", "unknown method"),
        ("experiment=paper_tuebingen", "only the basic sweeper"),
        ("seed=1,2", "nothing to choose"),
        ("dataset.size=int(interval(20,90))", "would tune the data"),
    ],
)
def test_a_bad_search_is_refused_before_any_trial(refusal, tmp_path, override, expected):
    assert expected in refusal("-m", *OPTUNA, override)
    assert not (tmp_path / "outputs").exists()


def test_a_range_needs_a_sweeper_that_can_draw_from_it(refusal):
    assert "hydra/sweeper=optuna" in refusal("-m", "distortion.factor=interval(1,3)", *UNTRACKED)
