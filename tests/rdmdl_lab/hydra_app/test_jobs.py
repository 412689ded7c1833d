"""A job is set up as Hydra's documentation says, whether it is computed or reused."""

from pathlib import Path

import pytest

from rdmdl_lab import sweep

from support import SMALL, UNTRACKED

QUICK = (*SMALL, *UNTRACKED)
JOBLIB = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2")
CALLBACK = """\
from hydra.experimental.callback import Callback

class Note(Callback):
    def note(self, *words):
        with open({file!r}, "a") as file:
            file.write(" ".join(map(str, words)) + "\\n")

    def on_run_start(self, config, **_): self.note("run")
    def on_multirun_start(self, config, **_): self.note("sweep")
    def on_multirun_end(self, config, **_): self.note("end")
    def on_job_end(self, config, job_return, **_):
        self.note(config.hydra.job.num, config.method._name_, job_return.status.name)
"""


def folders_in(folder):
    return sorted(file.parent.relative_to(folder).as_posix() for file in folder.rglob("run.json"))


@pytest.mark.slow
def test_interpolations_see_each_jobs_own_choices(cli, tmp_path):
    subdir = "${hydra.job.name}/${hydra.runtime.choices.method}-${method._name_}-${hydra.job.num}"
    cli("-m", "method=reci,igci", "hydra.sweep.dir=s", f"hydra.sweep.subdir={subdir}", *QUICK)
    assert folders_in(tmp_path / "s") == ["rdmdl-lab/igci-igci-1", "rdmdl-lab/reci-reci-0"]
    cli("method=reci", "hydra.run.dir=r/${method._name_}", *QUICK)
    assert folders_in(tmp_path / "r") == ["reci"]
    seeds = sweep("method=reci,igci", "seed=${hydra:job.num}", *QUICK).metrics["seed"]
    assert list(seeds) == [0, 1]


def test_override_dirname_follows_its_settings(cli, tmp_path):
    keys = ",".join(text.partition("=")[0] for text in QUICK)
    cli(
        *("-m", "method=reci,igci", "seed=3", *QUICK, "hydra.sweep.dir=s"),
        "hydra.sweep.subdir=${hydra.job.override_dirname}",
        f"hydra.job.config.override_dirname.exclude_keys=[{keys}]",
        "hydra.job.config.override_dirname.kv_sep=-",
    )
    assert folders_in(tmp_path / "s") == ["method-igci,seed-3", "method-reci,seed-3"]


def test_all_jobs_share_the_sweeps_time(cli, tmp_path):
    cli("-m", "method=reci,igci", "hydra.sweep.dir=s/${now:%S%f}", *QUICK)
    (folder,) = (tmp_path / "s").iterdir()
    assert folders_in(folder) == ["0", "1"] and (folder / "multirun.yaml").exists()


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["n_jobs=1", "n_jobs=2"])
def test_chdir_output_subdir_logging_and_environment_hold(plugins, cli, tmp_path, workers):
    body = "import logging; logging.getLogger('mine').info('hello')\n"
    plugins.method(
        "local", body + "pathlib.Path('here').write_text(os.environ['WORD'])\nreturn 1.0"
    )
    cli(
        *("-m", "method=local", "seed=0,1", workers, "hydra.sweep.dir=s", *QUICK),
        *("hydra.job.chdir=true", "hydra.output_subdir=meta", "hydra/job_logging=default"),
        "+hydra.job.env_set.WORD=job${hydra:job.num}",
    )
    for seed in (0, 1):
        folder = tmp_path / "s" / str(seed)
        assert (folder / "here").read_text() == f"job{seed}"
        assert (folder / "meta" / "config.yaml").exists() and not (folder / ".hydra").exists()
        assert ("hello" in (folder / "rdmdl-lab.log").read_text()) == (workers == "n_jobs=1")
    assert Path.cwd() == tmp_path and list(tmp_path.rglob("cache")) == [tmp_path / "outputs/cache"]


@pytest.mark.slow
def test_callbacks_fire_for_every_job_under_its_number(cli, tmp_path, monkeypatch):
    notes = tmp_path / "notes"
    (tmp_path / "noting.py").write_text(CALLBACK.format(file=str(notes)))
    monkeypatch.syspath_prepend(tmp_path)
    callback = "+hydra.callbacks.note._target_=noting.Note"
    cli("-m", "method=igci", callback, *QUICK)
    notes.unlink()
    assert (
        "2 computed, 1 reused" in cli("-m", "method=reci,igci,cdci", callback, *JOBLIB, *QUICK).out
    )
    first, *jobs, last = notes.read_text().splitlines()
    assert (first, last) == ("sweep", "end")
    assert sorted(jobs) == ["0 reci COMPLETED", "1 igci COMPLETED", "2 cdci COMPLETED"]


@pytest.mark.slow
def test_mappings_work_with_a_launcher_and_a_config_dir(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("presets/experiment").mkdir(parents=True)
    Path("presets/experiment/mine.yaml").write_text(
        "# @package _global_\nsweep: {grids: {one: [method=external, method.function=rule.py:f]}}"
    )
    Path("rule.py").write_text("def f(x, y, k=1): return k")
    overrides = ("experiment=mine", "method.kwargs={k:2},{k:3}", "dataset={count:5,size:20}")
    results = sweep(*overrides, *JOBLIB, *UNTRACKED, config_dir="presets")
    assert list(results.scores["score"]) == [2] * 5 + [3] * 5


def test_a_mapping_does_not_replace_the_choice_of_a_plugin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (row,) = sweep("cause=gmm", "cause={max_components:2}", *QUICK).metrics.to_dict("records")
    assert (row["cause"], row["cause.max_components"]) == ("gmm", 2)


def test_a_group_that_the_method_does_not_use_can_be_removed(cli):
    assert "AUROC" in cli("method=reci", "~distortion", *QUICK).out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        (["-m", "seed=1,2", "seed=3,4"], "Replaced by a later override of the same key: seed=1,2"),
        (["-m", "method=reci,igci", "method=cdci"], "same key: method=reci,igci"),
        (["method=reci", "distortion=rice"], "No effect with these plugins: distortion=rice"),
        (
            ["infer.subsamples=3", "hydra.sweep.dir=s"],
            "this run: infer.subsamples=3 hydra.sweep.dir=s",
        ),
        (["-m", "sweep.metric=audrc"], "No effect on this sweep: sweep.metric=audrc"),
        (["+sede=1"], "Nothing reads these keys of the config: sede"),
    ],
)
def test_what_changes_nothing_is_reported(cli, overrides, said):
    assert said in cli(*overrides, *QUICK).err


def test_what_has_an_effect_is_not_reported(cli):
    assert not cli("-m", "+base=2", "seed=${base}", "distortion={factor:3}", *QUICK).err


@pytest.mark.slow
def test_a_password_reaches_no_file_of_a_launch(cli, tmp_path):
    uri = "tracking.uri=http://ann:s3cret@127.0.0.1:9"
    named = "hydra.sweep.subdir=${hydra.job.override_dirname}"
    printed = [
        cli(uri, *QUICK),
        cli("-m", uri, named, "seed=1", "hydra/launcher=submitit_local", *QUICK),
    ]
    files = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert {"overrides.yaml", "multirun.yaml"} <= {file.name for file in files}
    assert any(file.suffix == ".pkl" for file in files)
    assert [file for file in files if b"s3cret" in file.read_bytes() or "s3cret" in str(file)] == []
    assert "s3cret" not in repr(printed)
