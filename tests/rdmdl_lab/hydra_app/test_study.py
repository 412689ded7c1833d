"""Stored Optuna studies: when they resume, and how launches share them."""

import sqlite3
import time
from contextlib import closing

import optuna
import pytest
import yaml

from rdmdl_lab import sweep

from support import ROOT, SMALL, UNTRACKED, kill_family, query, wait_for

pytestmark = pytest.mark.slow

URL = "sqlite:///study.db"
SEARCH = ("hydra/sweeper=optuna", "hydra.sweeper.n_trials=2", "hydra.sweep.dir=s", *UNTRACKED)
STORED = (*SEARCH, *SMALL, f"hydra.sweeper.storage={URL}")
NAMED = "hydra.sweeper.study_name=named"
FACTOR = "distortion.factor=interval(1,9)"


def studies(folder):
    url = f"sqlite:///{folder}/study.db"
    names = optuna.get_all_study_names(url)
    return {name: optuna.load_study(study_name=name, storage=url) for name in names}


def states(folder):
    return [state for (state,) in query(folder / "study.db", "select state from trials")]


def best_of(folder):
    return yaml.safe_load((folder / "s" / "optimization_results.yaml").read_text())


def test_the_best_trial_is_the_reports_best_row(cli, tmp_path):
    data = ("dataset.family=an,ls", "seed=0,1", "dataset.count=12", "dataset.size=60")
    results = sweep("method=reci,igci,rdmdl", "hydra/sweeper/sampler=grid", *SEARCH, *data)
    best = best_of(tmp_path)
    assert best["best_params"] == {"method": results.best.method}
    assert best["best_value"] == pytest.approx(results.best.value)


def test_a_job_counts_once_in_a_trial(cli, tmp_path):
    perturbed = ("perturbation=none,round", "perturbation.levels=5,20")
    metrics = sweep(FACTOR, *perturbed, *SEARCH, *SMALL, "hydra.sweeper.n_trials=1").metrics
    assert len(metrics) == 3
    assert best_of(tmp_path)["best_value"] == pytest.approx(metrics["auroc"].mean())


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (["distortion=rice", FACTOR], ["distortion=scott", FACTOR], "other data, code"),
        ([FACTOR, "seed=range(0,5,2)"], [FACTOR, "seed=range(0,5,4)"], "other data, code"),
        ([FACTOR, "+hydra.job.env_set.A=1"], [FACTOR, "+hydra.job.env_set.A=2"], "other data"),
        (["distortion=rice,scott"], ["distortion=rice,scott,sturges"], "the choices"),
    ],
)
def test_another_objective_starts_a_new_study_or_is_refused(
    cli, refusal, tmp_path, first, second, cause
):
    sweep(*first, *STORED)
    assert "new study" in cli("-m", *second, *STORED).err and len(studies(tmp_path)) == 2
    sweep(*first, *STORED, NAMED)
    message = refusal("-m", *second, *STORED, NAMED)
    assert cause in message and "study_name" in message and "RUNNING" not in states(tmp_path)


def test_an_edited_input_file_or_late_import_is_another_objective(plugins, refusal, tmp_path):
    settings = "k: float = 0\ndef input_files(self): return ['w.txt']"
    plugins.method("reads", "import _late\nreturn _late.SIGN * x[0]", settings)
    search = ("method=reads", "method.k=interval(0,1)", *STORED, NAMED)
    late, weights = plugins.path / "_late.py", tmp_path / "w.txt"
    late.write_text("SIGN = 1")
    weights.write_text("1")
    assert not sweep(*search).metrics["error"].any()
    weights.write_text("2")
    assert "study_name" in refusal("-m", *search)
    weights.write_text("1")
    late.write_text("SIGN = -1")
    assert "_late.py" in refusal("-m", *search)


@pytest.mark.parametrize("sampler", ["tpe", "grid"])
def test_the_trials_of_a_killed_launch_are_scored_by_the_next(lab, sampler):
    wait = "if len(x) == 60 and os.path.exists('hold'):\n    os.remove('hold')\n    time.sleep(99)"
    lab.add_method("waits", f"{wait}\nreturn x[0]")
    search = ("-m", "method=waits", "+k=range(1,99)", f"hydra/sweeper/sampler={sampler}", *STORED)
    (lab.folder / "hold").touch()
    first = lab.start(*search)
    wait_for(lambda: not (lab.folder / "hold").exists())
    kill_family(first)
    lab(*search)
    (study,) = studies(lab.folder).values()
    assert states(lab.folder) == ["FAIL", "FAIL", "COMPLETE", "COMPLETE"]
    assert [t.params for t in study.trials[:2]] == [t.params for t in study.trials[2:]]


@pytest.mark.parametrize(("silence", "state"), [(0, "RUNNING"), (3600, "FAIL")])
def test_a_trial_on_another_host_is_lost_once_it_is_silent(cli, tmp_path, silence, state):
    sweep(FACTOR, *STORED)
    (study,) = studies(tmp_path).values()
    process = {"host": "elsewhere", "pid": 1, "started": 0}
    owner = {"launch": "other", "process": process, "started": time.time() - silence}
    study.ask().set_user_attr("owner", owner)
    sweep(FACTOR, *STORED)
    assert states(tmp_path)[2] == state


@pytest.mark.parametrize("space", [FACTOR, "distortion.factor=1,2,3,4"])
def test_launches_that_start_together_try_different_values(lab, space):
    launches = [lab.start("-m", space, *STORED, f"hydra.sweep.dir={name}") for name in "ab"]
    for launch in launches:
        _, errors = launch.communicate()
        assert launch.returncode == 0, errors
    (study,) = studies(lab.folder).values()
    scored = [t.params["distortion.factor"] for t in study.trials if t.value is not None]
    assert len(set(scored)) == len(scored) == 4


@pytest.mark.parametrize("sampler", ["tpe", "grid"])
def test_a_resumed_search_ends_when_no_value_is_left(cli, tmp_path, sampler):
    search = ("-m", "distortion.factor=range(1,3)", f"hydra/sweeper/sampler={sampler}", *STORED)
    errors = [cli(*search).err for _ in range(3)]
    (study,) = studies(tmp_path).values()
    scored = [t.params["distortion.factor"] for t in study.trials if t.value is not None]
    assert set(scored) == {1, 2, 3} and len(scored) <= 4 and "no new values" in errors[-1]


@pytest.mark.parametrize("way", ["search_space", "function", "command line"])
def test_text_choices_stay_text(plugins, tmp_path, way):
    choices = ["1.10", "null", "a,b", "it's", "[x]", "true"]
    listed = ",".join(f'"{choice}"' for choice in choices)
    plugins.method("named", "return x[0]", "release: str = ''")
    (tmp_path / "my_space.py").write_text(
        "def suggest(config, trial):\n"
        f"    trial.suggest_categorical('method.release', [{listed}])\n"
    )
    grid = "hydra/sweeper/sampler=grid"
    stated = f"{{method.release:{{type:categorical,choices:[{listed}]}}}}"
    space = {
        "search_space": [grid, f"+hydra.sweeper.search_space={stated}"],
        "function": ["hydra.sweeper.custom_search_space=my_space.suggest"],
        "command line": [grid, f"method.release={listed}"],
    }[way]
    results = sweep("method=named", *space, *SEARCH, *SMALL, "hydra.sweeper.n_trials=6")
    ran = set(results.metrics["method.release"])
    assert ran <= set(choices) and (len(ran) == 6 or way == "function")
    assert best_of(tmp_path)["best_params"]["method.release"] in choices


def test_a_database_of_mlflows_is_refused_untouched(refusal, tmp_path):
    with closing(sqlite3.connect(tmp_path / "study.db")) as database:
        for table in ("experiments", "runs", "latest_metrics"):
            database.execute(f"create table {table} (id)")
    before = (tmp_path / "study.db").read_bytes()
    assert "MLflow's database" in refusal("-m", FACTOR, *STORED)
    assert (tmp_path / "study.db").read_bytes() == before
    future = "hydra.sweeper.storage=sqlite:///outputs/mlflow.db"
    assert "MLflow's database" in refusal("-m", FACTOR, *STORED, future)
    assert not (tmp_path / "outputs" / "mlflow.db").exists()


def test_a_huge_range_is_never_expanded(refusal):
    huge = "distortion.factor=range(1,10000000000)"
    assert len(sweep(huge, *SEARCH, *SMALL)) == 2
    assert "too many" in refusal("-m", huge, "hydra/sweeper/sampler=grid", *SEARCH)
    assert "too many" in refusal("-m", FACTOR, "seed=range(10000000000)", *SEARCH)


def test_the_studies_of_an_earlier_release_resume_for_their_own_objective(cli, tmp_path):
    with closing(sqlite3.connect(tmp_path / "study.db")) as database:
        database.executescript((ROOT / "tests/stored/study_3/study.sql").read_text())
    before = {name: study.trials for name, study in studies(tmp_path).items()}
    search = ("-m", FACTOR, *STORED, "dataset.count=30")
    assert "study_name" in cli(*search, "distortion=scott", NAMED, status=1).err
    for more in ([], [NAMED], []):
        assert "Resuming" in cli(*search, "distortion=rice", *more).err
    assert "new study" in cli(*search, "distortion=scott").err
    after = studies(tmp_path)
    assert sorted(len(study.trials) for study in after.values()) == [2, 5, 7]
    assert all(after[name].trials[:3] == trials for name, trials in before.items())
