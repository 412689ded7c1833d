"""Code that works in plain Python, with its folder on ``sys.path``, gives the same in the lab."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from rdmdl_lab import build_method, memo, sweep
from rdmdl_lab.errors import LabError
from rdmdl_lab.usercode.libraries import _is_hashed

from support import ROOT, SMALL, UNTRACKED, cubic

QUICK = (*SMALL, *UNTRACKED)
MODEL = "import enum\nclass Side(enum.Enum):\n  WIDE = 1\nVALUE = {}\n"
PICKLE = b"c_model\nSide\n(I1\ntR."  # _model.Side(1), as a training script would have saved it.


def write(file, content):
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    Path(file).write_bytes(content if isinstance(content, bytes) else content.encode())


def scores(*overrides):
    results = sweep(*overrides, *QUICK)
    assert set(results.metrics["status"]) == {"finished"}, list(results.metrics["error"])
    return [set(run.column("score")) for run in results.runs]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("imports", "load", "options"),
    [
        ("import _model", "pickle.load", ()),
        ("from . import _model", "joblib.load", ("n_jobs=2",)),
        ("from . import _model", "pickle.load", ("hydra/launcher=joblib",)),
    ],
)
def test_a_pickled_model_has_the_classes_of_the_plugins_helper(
    plugins, cli, imports, load, options
):
    write(plugins.path / "_model.py", MODEL.format(1))
    write(plugins.path / "model.pkl", PICKLE)
    model = f"{load}(open(pathlib.Path(__file__).with_name('model.pkl'), 'rb'))"
    body = f"return 1 if {model} is _model.Side.WIDE else -1"
    plugins.method("mine", body, before=f"import joblib, pickle\n{imports}")
    assert scores("method=mine", "hydra.sweep.dir=s", *options) == [{1}]
    write(plugins.path / "_model.py", "raise RuntimeError")
    assert "all 6 scores match" in cli("reproduce", "s", "--stored-code").out


@pytest.mark.slow
@pytest.mark.parametrize("load", ["pickle.loads", "pickle._loads"])
def test_folders_whose_names_clash_each_unpickle_their_own_classes(plugins, load):
    for value, folder in enumerate(("old", "new"), 1):
        write(f"{folder}/_model.py", MODEL.format(value))
        body = f"import _model\n  return _model.VALUE * ({load}({PICKLE}) is _model.Side.WIDE)"
        write(f"{folder}/rule.py", f"import pickle\ndef f(x, y):\n  {body}")
    both = "method.function=old/rule.py:f,new/rule.py:f,./old/rule.py:f"
    assert scores("method=external", both) == [{1}, {2}, {1}]


@pytest.mark.slow
def test_pools_find_the_functions_of_each_folder(lab):
    pool = "multiprocessing.get_context('spawn').Pool(1)"
    for value, (folder, imports) in enumerate({"a": "", "b": "", "c": "from . "}.items(), 1):
        write(lab.folder / folder / "helper.py", f"VALUE = {value}")
        write(
            lab.folder / folder / "rule.py",
            f"import multiprocessing\ndef g():\n  {imports}import helper\n  return helper.VALUE\n"
            f"def f(x, y):\n  with {pool} as pool: return pool.apply(g)",
        )
    functions = "method.function=a/rule.py:f,b/rule.py:f,c/rule.py:f"
    result = lab("-m", "method=external", functions, "dataset.count=1", *UNTRACKED)
    assert lab.scores(result) == [["1.0"], ["2.0"], ["3.0"]]


@pytest.mark.slow
def test_a_forked_process_ends_on_sigterm(lab):
    lab.add_method(
        "forks",
        "import multiprocessing\n"
        "child = multiprocessing.get_context('fork').Process(target=time.sleep, args=(60,))\n"
        "if len(x) != 60: return x.std() - y.std()\n"
        "child.start(); time.sleep(0.1); child.terminate(); child.join()\n"
        "return child.exitcode",
    )
    assert lab.scores(lab("method=forks", *QUICK)) == [["-15.0"] * 6]


def test_a_plugin_has_its_plain_name_and_todays_builtins(plugins, monkeypatch):
    plugins.method("plain_name", "return patched * (__name__ == 'plain_name')")
    method = build_method("method=plain_name")
    monkeypatch.setattr("builtins.patched", 7, raising=False)
    assert method(*cubic()).score == 7


@pytest.mark.slow
def test_the_plugin_folder_may_hold_the_outputs(plugins, monkeypatch):
    monkeypatch.chdir(plugins.path)
    plugins.method("mine", "return 1.0")
    assert scores("method=mine") == scores("method=mine") == [{1}]
    (plugins.path / "mine.py").unlink()
    with pytest.raises(LabError, match="unknown method"):
        scores("method=mine")


@pytest.mark.slow
def test_a_callback_is_found_in_the_working_folder(plugins):
    write(
        "my_callback.py",
        "from hydra.experimental.callback import Callback\nclass Note(Callback):\n"
        "  def on_job_end(self, **_): open('noted', 'w').close()",
    )
    sweep("+hydra.callbacks.note._target_=my_callback.Note", *QUICK)
    assert Path("noted").exists()


@pytest.mark.slow
@pytest.mark.parametrize("options", [(), ("n_jobs=2",), ("hydra.job.chdir=true",)])
def test_each_job_is_built_just_before_it_scores(plugins, options):
    write("start.txt", "10")
    configure = "STATE['k'] = self.k + int(open('start.txt').read())"
    settings = f"k: int = 1\ndef __post_init__(self): {configure}"
    plugins.method("mine", "return STATE['k']", settings, before="STATE = {}")
    assert scores("method=mine", "method.k=1,2,3", *options) == [{11}, {12}, {13}]


@pytest.mark.slow
def test_an_edit_during_a_sweep_leaves_its_later_jobs_the_planned_code(plugins):
    edit = "open(__file__, 'w').write('def f(x, y): return 2')"
    write("edits_itself.py", f"def f(x, y):\n  {edit}\n  return 1")
    assert scores("method=external", "method.function=edits_itself.f", "seed=0,1") == [{1}, {1}]


@pytest.mark.slow
def test_an_input_file_that_changes_during_a_run_fails_it(plugins):
    write("k", "1")
    body = "k = int(open('k').read())\nif len(x) == 60 and os.path.exists('edit'):\n"
    body += "    open('k', 'w').write('2')\nreturn k"
    plugins.method("mine", body, "def input_files(self): return ['k']")
    write("edit", "")
    first, second = sweep("method=mine", "seed=0,1", *QUICK).metrics["error"]
    assert "k changed during the run" in first and "k changed during the launch" in second
    Path("edit").unlink()
    write("k", "1")
    assert scores("method=mine") == [{1}]


def test_a_large_model_is_pickled_once_and_not_for_each_call():
    class Large:
        pickled = 0

        def __reduce__(self):
            Large.pickled += 1
            return bytes, (bytes(10**6),)

        def __call__(self, x):
            return x.sum()

    model, (x, _) = Large(), cubic()
    with memo.sharing(verify=True):
        assert [memo.remembered(model, k * x) for k in range(5)][1] == x.sum()
    memo.forget()
    assert Large.pickled == 1


def test_a_method_cannot_ask_for_the_data_set(plugins):
    plugins.part("cause", "mine", "return 1.0", "data: Dataset", "from rdmdl_lab import Dataset")
    with pytest.raises(LabError, match=r"cause=mine has a field of type Dataset.*train="):
        sweep("cause=mine", *QUICK)


@pytest.mark.slow
@pytest.mark.conformance_checks
def test_the_checks_belong_to_the_settings(plugins):
    body = "return x.std() + self.jitter * np.random.default_rng().random()"
    plugins.part("cause", "mine", body, "jitter: float = 0")
    runs = sweep("cause=mine", "cause.jitter=0,1", *QUICK).runs
    assert ["deterministic" in "".join(run.info.notices) for run in runs] == [False, True]


@pytest.mark.slow
def test_a_crash_names_the_plugin_and_the_remedy(lab):
    lab.add_method("fragile", "return os.abort() if len(x) == 60 else x.std() - y.std()")
    said = lab("method=fragile", *QUICK, status=-6).stderr.splitlines()
    (line,) = [line for line in said if line.startswith("error:")]
    assert "method=fragile" in line and "time_limit" in line


@pytest.mark.slow
def test_built_in_code_needs_no_audit_hook_and_no_bytecode_is_deleted(tmp_path):
    write(tmp_path / "other.py", "VALUE = 1")
    write(tmp_path / "rule.py", "def f(x, y): return 1")
    subprocess.run([sys.executable, "-m", "py_compile", "other.py"], cwd=tmp_path, check=True)
    (bytecode,) = (tmp_path / "__pycache__").iterdir()
    os.utime(bytecode, (0, 0))
    program = (
        "import rdmdl_lab as lab; from rdmdl_lab.usercode.loaded import has_hook\n"
        f"lab.sweep('method=consensus', *{QUICK}); assert not has_hook()\n"
        "lab.build_method('method=external', 'method.function=rule.f'); assert has_hook()\n"
        "import other"
    )
    subprocess.run([sys.executable, "-B", "-c", program], cwd=tmp_path, check=True)
    assert bytecode.exists()


def test_only_code_that_can_change_a_score_is_in_the_cache_key():
    files = ("report/latex.py", "cli/run.py", "tracking/ui.py", "mdl.py", "numerics/entropy.py")
    hashed = [file for file in files if _is_hashed(str(ROOT / "rdmdl_lab" / file))]
    assert hashed == ["mdl.py", "numerics/entropy.py"]
