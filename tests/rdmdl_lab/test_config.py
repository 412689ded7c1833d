import subprocess
import sys

import pytest

from rdmdl_lab.compose.config import resolve
from rdmdl_lab.compose.hydra_runtime import HydraApp

from support import UNTRACKED


@pytest.mark.parametrize(
    "overrides",
    [
        [],
        ["cause=gmm", "cause.max_components=3", "seed=4"],
        ["distortion.factor=1.9", "distortion=rice", "filter.min_distinct=0.5"],
        ["method=external", "method.function='a.b:c'", "method.kwargs={}", "time_limit=null"],
        ["dataset.count=${seed}", "seed=7"],
    ],
)
def test_resolving_without_hydra_gives_hydras_config(overrides):
    assert resolve(overrides) == HydraApp().compose(overrides).values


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
        ("inferr", "did you mean 'infer'"),
    ],
)
def test_a_wrong_override_gets_one_line_with_the_remedy(refusal, override, expected):
    assert expected in refusal(override, *UNTRACKED)


def test_an_empty_glob_is_an_error(refusal):
    assert "no job" in refusal("-m", "cause=glob(zz*)", *UNTRACKED)


def test_the_api_is_light_and_leaves_a_host_hydra_app_alone(tmp_path):
    (tmp_path / "app.py").write_text("""
import sys, hydra, numpy as np, rdmdl_lab
from hydra.core.global_hydra import GlobalHydra

@hydra.main(version_base=None)
def main(cfg):
    host, errors, state = GlobalHydra.instance().hydra, np.geterr(), np.random.get_state()[1].copy()
    x = np.arange(50.0)
    print(rdmdl_lab.infer(x, x**3, "cause=gmm").n)
    assert GlobalHydra.instance().hydra is host and np.geterr() == errors
    assert (np.random.get_state()[1] == state).all()
    assert not {"mlflow", "matplotlib", "pandas"} & set(sys.modules)

main()
""")
    done = subprocess.run([sys.executable, "app.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "50\n"), done.stderr
