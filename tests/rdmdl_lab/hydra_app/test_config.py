import shutil
import subprocess
import sys

import pytest
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.types import RunMode
from omegaconf import OmegaConf

import rdmdl_lab
from rdmdl_lab._support.files import CONF
from rdmdl_lab.execution.options import parse_options
from rdmdl_lab.hydra_app.config import HydraApp, resolve

from support import SMALL, UNTRACKED, cubic


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("cause=gausian", "did you mean 'gaussian'"),
        ("cause.eps=1", "cause.eps_min, cause.eps_max"),
        ("cause.eps_count=many", "a whole number"),
        ("cause.eps_count=1", "from 2 to 1000"),
        ("distortion.on_zero=drop", "fallback, infinite"),
        ("score=both", "full, cause_only, conditional_only"),
        ("sed=1", "did you mean 'seed'"),
        ("n_jobs=0", "1 or more"),
        ("experiment=papers", "paper_tuebingen"),
        ("dataset=folder", "dataset.path=VALUE"),
        ("cause=gmm,uniform", "add -m"),
        ("~distortion", "leave out ~distortion"),
        ("~seed", "or set seed"),
        ("dataset={cuont:5}", "did you mean 'dataset.count'"),
        ("method=[reci,igci]", "write method=NAME"),
        ("method._name_=reci", "write method=NAME"),
        ("method=null", "choose from"),
        ("seed=${nothing}", "interpolation"),
        ("hydra.job.chdri=true", "did you mean 'hydra.job.chdir'"),
        ("hydra/launcher=jobilb", "did you mean 'joblib'"),
        ("hydra/sweeper=optuna", "add -m"),
        ("inferr", "did you mean 'infer'"),
    ],
)
def test_a_wrong_override_gets_one_line_with_the_remedy(refusal, override, expected):
    assert expected in refusal(override, *UNTRACKED)


def test_an_empty_glob_is_an_error(refusal):
    assert "no job" in refusal("-m", "cause=glob(zz*)", *UNTRACKED)


def test_a_bad_value_in_the_last_job_is_refused_before_the_first_runs(refusal, tmp_path):
    assert "from 2 to 1000" in refusal("-m", "cause.eps_count=5,1", *SMALL, *UNTRACKED)
    assert not (tmp_path / "outputs").exists()


@pytest.mark.parametrize(
    "text",
    ["1.10", "007", "1e3", "1_000", "+5", "True", "null", "inf", "[2024]", "données (2)", "a=b"],
)
def test_text_and_paths_arrive_as_typed(text):
    config = resolve(["dataset=folder", f"dataset.path={text}", f"tracking.experiment={text}"])
    assert config["dataset"]["path"] == parse_options(config).tracking.experiment == text


def test_text_arrives_as_typed_in_sweeps_lists_and_mappings(plugins):
    settings = """\
tag: str = "${not interpolated}"
tags: tuple[str, ...] = ()
names: dict[str, str] = field(default_factory=dict)
level: float = 0
other: str | None = "x"
"""
    plugins.method("tagged", "return 1.0", settings)
    given = [
        "method.tags=[1.10,true]",
        "method.names={a:1.0}",
        "method.other=null",
        "method.level=1.10",
    ]
    assert resolve(["method=tagged", *given])["method"] == {
        "_name_": "tagged",
        "tag": "${not interpolated}",
        "tags": ["1.10", "true"],
        "names": {"a": "1.0"},
        "level": 1.1,
        "other": None,
    }
    results = rdmdl_lab.sweep("method=tagged", "method.tag=1.1,1.10,false", *SMALL, *UNTRACKED)
    assert list(results.metrics["method.tag"]) == ["1.1", "1.10", "false"]


@pytest.mark.slow
@pytest.mark.parametrize("override", ["method.cost.2=5", "method.cost={2:5}"])
def test_a_mapping_takes_integer_keys(plugins, override):
    setting = "cost: dict[int, float] = field(default_factory=lambda: {1: 1.0, 2: 2.0})"
    plugins.method("table", "return self.cost[2] + self.cost[1] / len(self.cost)", setting)
    assert rdmdl_lab.build_method("method=table", override)(*cubic()).score == 5.5
    results = rdmdl_lab.sweep("method=table", override, *SMALL, *UNTRACKED)
    assert set(results.scores["score"]) == {5.5}
    with pytest.raises(ValueError, match="from a whole number to a number"):
        rdmdl_lab.build_method("method=table", "method.cost.two=5")


@pytest.mark.slow
def test_an_edited_config_file_holds_for_infer_and_report(cli, tmp_path, monkeypatch):
    conf = shutil.copytree(CONF, tmp_path / "conf")
    monkeypatch.setattr("rdmdl_lab.hydra_app.config.CONF", conf)
    expected = rdmdl_lab.infer(*cubic(), "distortion.factor=1.9").score
    assert rdmdl_lab.infer(*cubic()).score != expected
    text = (conf / "config.yaml").read_text().replace("dir: outputs", "dir: ${oc.env:PLACE}")
    (conf / "config.yaml").write_text(text + "distortion: {factor: 1.9}\n")
    monkeypatch.setenv("PLACE", "elsewhere")
    assert rdmdl_lab.infer(*cubic()).score == expected
    cli("-m", *SMALL, *UNTRACKED)
    assert len(rdmdl_lab.load()) == 1 and (tmp_path / "elsewhere" / "latest.json").exists()


@pytest.mark.slow
def test_hydras_own_flags_work(cli, monkeypatch):
    assert "max_components" in cli("--cfg", "job", "--package", "cause", "cause=gmm").out
    assert "cause/gmm" in cli("--info", "defaults", "cause=gmm").out
    assert "hydra/launcher: basic, joblib" in cli("--hydra-help").out
    assert "complete -o" in cli("-sc", "install=bash").out
    for typed, offered in (
        ("method=rec", "method=reci"),
        ("cause=gmm cause.max_c", "max_components="),
    ):
        monkeypatch.setenv("COMP_LINE", f"rdmdl-lab {typed}")
        assert offered in cli("-sc", "query=bash").out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("repr", ["reproduce"]),
        ("ask tab", []),
        ("ask table.csv --x ", []),
        ("infer table.csv --x a method=rec", ["method=reci"]),
        ("--config-dir presets method=rec", ["method=reci"]),
        ("label='a b", []),
        ("--vers", []),
    ],
)
def test_a_tab_prints_suggestions_and_nothing_else(cli, monkeypatch, typed, offered):
    monkeypatch.setenv("COMP_LINE", f"rdmdl-lab {typed}")
    printed = cli("-sc", "query=bash")
    assert (printed.out.split(), printed.err) == (offered, "")


@pytest.mark.slow
def test_hydras_config_is_resolved_with_the_keys_of_the_job(cli, refusal):
    assert "dir: there/runs/" in cli("--cfg", "hydra", "--resolve", "output_dir=there").out
    assert "has no key" in refusal("--cfg", "job", "--package", "nothing")
    for flags in (["-m", "--cfg", "job"], ["--info", "config"]):
        assert "shows one job" in refusal(*flags, "distortion=rice,scott")


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ("seed=range(1000000000000)", "1,000,000,000,000 jobs are too many"),
        ("seed=shuffle(range(1000000000000))", "too many"),
        ("distortion.factor=range(1,2,1e-12)", "too many"),
        ("seed=range(9000) dataset.count=range(1,9001) score=full,cause_only", "162,000,000 jobs"),
        ("seed=range(1000000000000) cause=glob(zz*)", "no job"),
        ("distortion.factor=range(1,inf)", "never ends"),
        ("seed=range(1,5,0)", "never ends"),
    ],
)
def test_jobs_are_counted_before_they_are_listed(refusal, overrides, expected):
    assert expected in refusal("-m", *overrides.split(), *UNTRACKED)


HOST = """
import logging, sys, hydra, numpy as np, rdmdl_lab
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

store = ConfigStore.instance()
store.store("config", {"defaults": ["_self_", {"method": "reci"}], "job": "${hydra:job.name}"})
store.store("reci", {"whose": "the host's"}, group="method")
OmegaConf.register_new_resolver("now", lambda pattern: "the host's", replace=True)

def state():
    return [
        GlobalHydra.instance().hydra, HydraConfig.get(), ConfigStore.instance(), repr(store.repo),
        hydra.compose("config"), OmegaConf.has_resolver("launch_id"), np.geterr(),
        OmegaConf.create({"a": "${now:%Y}"}).a, logging.getLogger().handlers[:],
        np.random.get_state()[1].tolist(),
    ]

@hydra.main(config_name="config", version_base=None)
def main(cfg):
    OmegaConf.register_new_resolver("now", lambda pattern: "the host's", replace=True)
    before, x = state(), np.arange(50.0)
    print(rdmdl_lab.infer(x, x**3, "method=reci").n, rdmdl_lab.ask(x, x**3).n)
    assert not {"mlflow", "matplotlib", "pandas"} & set(sys.modules)
    quick = "dataset.count=2", "tracking.enabled=false", "report.enabled=false"
    rdmdl_lab.sweep("method=reci,igci", "hydra/job_logging=default", *quick)
    print(len(rdmdl_lab.load()), cfg.job, cfg.method.whose)
    assert state() == before

main()
"""


@pytest.mark.slow
def test_the_api_is_light_and_leaves_a_host_hydra_app_alone(tmp_path):
    (tmp_path / "app.py").write_text(HOST)
    done = subprocess.run([sys.executable, "app.py"], cwd=tmp_path, capture_output=True, text=True)
    printed = [line for line in done.stdout.splitlines() if "[INFO]" not in line]
    assert (done.returncode, printed) == (0, ["50 50", "2 app the host's"]), done.stderr


@pytest.mark.parametrize(
    "overrides",
    [
        ["method=reci", "dataset.count=3", "hydra/launcher=joblib", "hydra.launcher.n_jobs=3"],
        ["+follows=choice", "cause=gmm", "hydra/job_logging=default", "~distortion"],
    ],
)
def test_keeping_hydras_results_changes_no_config(overrides, tmp_path):
    for name, text in {
        "follows/choice.yaml": "defaults: [{/named: '${follows}'}]",
        "named/choice.yaml": "value: 1",
    }.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    app = HydraApp(config_dir=tmp_path)
    app.compose([])
    ours = [app.compose(overrides).raw() for _ in range(2)]
    with app.runtime.active():
        plain = ConfigLoaderImpl(app.runtime.loader.get_search_path())
        cfg = plain.load_configuration("config", overrides, RunMode.RUN)
    assert ours == [OmegaConf.to_container(cfg)] * 2


def test_an_untested_hydra_gets_the_plain_loader_and_the_same_configs(monkeypatch):
    overrides = ["cause=gmm", "dataset.count=3", "hydra/launcher=joblib", "seed=4"]
    with_shortcuts = HydraApp()
    monkeypatch.setattr("hydra.__version__", "1.3.99")
    plain = HydraApp()
    assert type(plain.runtime.loader).__name__ == "ConfigLoaderImpl"
    assert plain.compose(overrides).raw() == with_shortcuts.compose(overrides).raw()


@pytest.mark.parametrize("source", ["--config-dir=presets", "hydra.searchpath=[file://presets]"])
def test_an_edited_option_of_hydras_own_groups_counts_in_the_next_launch(cli, tmp_path, source):
    option = tmp_path / "presets" / "hydra" / "launcher" / "mine.yaml"
    option.parent.mkdir(parents=True)
    for name in ("before", "after"):
        option.write_text(f"_target_: {name}")
        shown = cli(source, "hydra/launcher=mine", "--cfg=all", "--package=hydra.launcher._target_")
        assert shown.out.split() == [name]
