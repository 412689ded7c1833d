import pytest
import yaml

from rdmdl_lab import sweep

from support import SMALL, UNTRACKED

OPTUNA = ("hydra/sweeper=optuna", "hydra.sweeper.n_trials=6", *SMALL, *UNTRACKED)
# Turns a rule round on a share of the pairs that falls with k.
RISING = "return (1 if (x[0] * 1e6) % 1 < self.k else -1) * (x.std() - y.std())"


def test_optuna_maximises_the_chosen_metric_and_reuses_its_trials(plugins, tmp_path):
    plugins.method("rising", RISING, "k: float = 0")
    search = ("method=rising", "method.k=interval(0,1)", "sweep.metric=accuracy", *OPTUNA)
    first = sweep(*search, "hydra.sweep.dir=s").metrics
    best = yaml.safe_load((tmp_path / "s" / "optimization_results.yaml").read_text())
    assert first["method.k"].nunique() == 6 and first["accuracy"].nunique() > 1
    assert best["best_value"] == first["accuracy"].max()
    again = sweep(*search).metrics
    assert again["reused"].all() and list(again["method.k"]) == list(first["method.k"])


def test_a_failed_trial_costs_only_itself(plugins, cli):
    plugins.method("fussy", "assert self.k > 0.7\nreturn x[0]", "k: float = 0")
    out = cli("-m", "method=fussy", "method.k=interval(0,1)", *OPTUNA, status=1).out
    assert "1 computed, 0 reused, 5 failed" in out


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("distortion.factor=interval(-1,3)", "factor"),
        ("cause.eps_count=interval(3,9)", "a whole number"),
        ("method=reci,nothing", "unknown method"),
        ("experiment=paper_tuebingen", "only the basic sweeper"),
        ("seed=1", "nothing to choose"),
    ],
)
def test_a_bad_search_is_refused_before_any_trial(refusal, tmp_path, override, expected):
    assert expected in refusal("-m", override, *OPTUNA)
    assert not (tmp_path / "outputs").exists()


def test_a_range_needs_a_sweeper_that_can_draw_from_it(refusal):
    assert "hydra/sweeper=optuna" in refusal("-m", "distortion.factor=interval(1,3)", *UNTRACKED)
