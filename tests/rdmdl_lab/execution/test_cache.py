"""A reused score is the one that an empty cache would give."""

import importlib
import json
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rdmdl_lab import sweep
from rdmdl_lab.errors import LabError

from plugin_folders import COUNT_CALLS
from support import SMALL, UNTRACKED, calls

QUICK = (*SMALL, *UNTRACKED)
# The cheapest pair never uses the helper, so only the list of loaded files can notice an edit.
ONE_PAIR_IGNORES_IT = """\
from rdmdl_lab import Pair, register
import numpy as np

@register("dataset", "sizes")
class Sizes:
    def pairs(self):
        for n in (20, 30, 40):
            yield Pair(str(n), np.arange(n) ** 2.0, np.arange(n) * 1.0)
"""
SIZES = ("dataset=sizes", *UNTRACKED)
WRAPPED = ("method=external", "method.function=rule.py:f")


def write(file, text):
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    Path(file).write_text(text)


def launch(*overrides):
    """The last pair's score, and whether the run was reused."""
    results = sweep(*overrides)
    assert list(results.metrics["status"]) == ["finished"], results.metrics["error"][0]
    return results.scores["score"].iloc[-1], results.metrics["reused"][0]


@pytest.fixture
def plugins(plugins, monkeypatch):
    write(plugins.path / "sizes.py", ONE_PAIR_IGNORES_IT)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield plugins
    for name in [name for name in sys.modules if name.startswith("my_")]:
        del sys.modules[name]


ON_PATH = "sys.path.insert(0, os.path.abspath('src'))\n"
BY_FILE = (
    "import importlib.util as u; spec = u.spec_from_file_location('h', 'src/my_helper.py')\n"
    "module = u.module_from_spec(spec); spec.loader.exec_module(module); VALUE = module.VALUE\n"
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("on_import", "when_called", "options"),
    [
        (ON_PATH + "from my_helper import VALUE", "", ()),
        (ON_PATH, "from my_helper import VALUE\n", ()),
        (ON_PATH, "from my_helper import VALUE\n", ("n_jobs=2",)),
        (ON_PATH, "VALUE = __import__('my_' + 'helper').VALUE\n", ()),
        (BY_FILE, "", ()),
        ("import runpy", "VALUE = runpy.run_path('src/my_helper.py')['VALUE']\n", ()),
    ],
)
def test_an_edited_helper_recomputes_however_it_is_loaded(plugins, on_import, when_called, options):
    body = f"if len(x) == 20: return 9.0\n{when_called}return VALUE"
    plugins.method("mine", body, before=on_import)
    versions = []
    for value in (1, 2):  # The two files have the same size, and are written in the same second.
        write("src/my_helper.py", f"VALUE = {value}")
        assert launch("method=mine", *SIZES, *options) == (value, False)
        results = sweep("method=mine", *SIZES, *options)
        assert results.metrics["reused"][0]
        versions.append(results.runs[0].info.code_version)
    assert versions[0] != versions[1]


@pytest.mark.slow
def test_a_helper_counts_for_each_plugin_that_imports_it_and_for_no_other(plugins):
    for name in ("first", "second"):
        plugins.method(name, "return 9.0 if len(x) == 20 else V", before="from ._shared import V")
    plugins.method("other", "return 5.0")
    write(plugins.path / "_shared.py", "V = 1")
    sweep("method=first,second,other", *SIZES)
    write(plugins.path / "_shared.py", "V = 2")
    results = sweep("method=first,second,other", *SIZES)
    assert list(results.metrics["reused"]) == [False, False, True]
    assert list(results.scores["score"]) == [9, 2, 2, 9, 2, 2, 5, 5, 5]


@pytest.mark.slow
def test_two_functions_each_get_the_helper_that_they_put_on_the_path(plugins):
    for value, folder in enumerate("ab", 1):
        write(f"{folder}/src/my_maths.py", f"VALUE = {value}")
        on_path = f"import os, sys; sys.path.insert(0, os.path.abspath('{folder}/src'))\n"
        write(f"{folder}/rule.py", on_path + "import my_maths\ndef f(x, y): return my_maths.VALUE")
    results = sweep("method=external", "method.function=a/rule.py:f,b/rule.py:f", *SIZES)
    assert list(results.scores["score"]) == [1, 1, 1, 2, 2, 2]


@pytest.mark.slow
def test_a_copied_project_does_not_take_the_originals_helper_for_its_own(tmp_path, monkeypatch):
    write(tmp_path / "a/mine/sizes.py", ONE_PAIR_IGNORES_IT)
    rule = "def f(x, y):\n  if len(x) == 20: return 9\n  from late import V\n  return V"
    write(tmp_path / "a/rule.py", rule)
    write(tmp_path / "a/late.py", "V = 1")
    for value, folder in enumerate("ab", 1):
        monkeypatch.chdir(tmp_path / folder)
        monkeypatch.setenv("RDMDL_PLUGIN_PATH", str(tmp_path / folder / "mine"))
        assert launch(*WRAPPED, *SIZES) == (value, False)
        if folder == "a":
            shutil.copytree(tmp_path / "a", tmp_path / "b")
            write(tmp_path / "b/late.py", "V = 2")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_rebuilt_compiled_helper_recomputes(lab):
    write(lab.plugins / "sizes.py", ONE_PAIR_IGNORES_IT)
    library = lab.plugins / "_fast.so"
    body = f"import ctypes\nreturn 9 if len(x) == 20 else ctypes.CDLL({str(library)!r}).value()"
    lab.add_method("mine", body)
    for value in (1, 2):
        source = f"int value(void) {{ return {value}; }}"
        command = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", library]
        subprocess.run(command, input=source, text=True, check=True)
        assert lab.scores(lab("method=mine", *SIZES))[0][-1] == f"{value}.0"


@pytest.mark.slow
def test_a_notebooks_helper_counts_as_it_was_loaded(plugins, monkeypatch, capsys):
    write("src/my_inner.py", "V = 1")
    write("src/my_outer.py", "from my_inner import V")
    sys.path.insert(0, str(Path("src").absolute()))
    cell = {"__name__": "__main__"}
    exec("import my_outer\ndef f(x, y): return 9 if len(x) == 20 else my_outer.V", cell)
    monkeypatch.setattr(sys.modules["__main__"], "f", cell["f"], raising=False)
    mine = ("method=external", "method.function=__main__.f", *SIZES)
    assert launch(*mine) == (1, False)

    write("src/my_inner.py", "V = 2")
    assert launch(*mine) == (1, True)
    assert "my_inner.py may have changed since Python loaded it" in capsys.readouterr().err
    importlib.reload(sys.modules["my_inner"])  # The outer module still holds the old value.
    assert launch(*mine) == (1, False)
    assert "my_outer.py may have changed" in capsys.readouterr().err
    importlib.reload(sys.modules["my_outer"])
    assert launch(*mine) == (2, False)
    assert launch(*mine) == (2, True)
    assert not capsys.readouterr().err


SESSION = """
import importlib, pathlib, shutil, site, sys
packages = pathlib.Path(site.getusersitepackages())
sys.path.append(str(packages))

def install(version, value):
    shutil.rmtree(packages, ignore_errors=True)
    (info := packages / f"rival-{version}.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text(f"Name: rival\\nVersion: {version}\\n")
    (packages / "rival.py").write_text(f"def f(x, y): return 9 if len(x) == 20 else {value}")
    importlib.invalidate_caches()

def sweep():
    import rdmdl_lab
    results = rdmdl_lab.sweep("method=external", "method.function=rival.f", *sys.argv[1:])
    print(results.scores["score"].iloc[-1], results.runs[0].info.provenance["rdmdl.package.rival"])
"""


@pytest.mark.slow
@pytest.mark.parametrize("first", ["import rdmdl_lab", "pass"])
def test_a_library_upgraded_under_a_running_python_is_not_cached_as_the_new_one(plugins, first):
    def session(cells):
        env = os.environ | {"PYTHONUSERBASE": str(Path("user").absolute())}
        command = [sys.executable, "-c", SESSION + cells, *SIZES]
        return subprocess.run(command, env=env, text=True, capture_output=True, check=True)

    stale = session(f"{first}; install(1, 1); import rival; install(2, -22); sweep()")
    assert "rival may have changed" in stale.stderr and "restart" in stale.stderr
    assert session("sweep()").stdout.split() == ["-22.0", "2"]
    assert session("install(2, 333); sweep()").stdout.split() == ["333.0", "2"]


@pytest.mark.slow
def test_a_file_or_variable_that_a_function_reads_is_caught_by_one_pair(
    plugins, monkeypatch, capsys
):
    write("rule.py", "import os\ndef f(x, y): return int(os.environ['K']) * int(open('k').read())")
    for variable, in_file in ((1, 1), (2, 1), (2, 3)):
        monkeypatch.setenv("K", str(variable))
        write("k", str(in_file))
        assert launch(*WRAPPED, *QUICK) == (variable * in_file, False)
    assert capsys.readouterr().err.count("now gives another result") == 2
    assert launch(*WRAPPED, *QUICK) == (6, True)


@pytest.mark.slow
def test_reuse_costs_one_pair(plugins):
    plugins.method("mine", COUNT_CALLS + "return x.std() - y.std()")
    sweep("method=mine", *QUICK)
    assert launch("method=mine", *QUICK)[1] and calls() == 6 + 1


@pytest.mark.slow
def test_the_rows_of_an_unfinished_run_are_checked_too(plugins):
    write("rule.py", "def f(x, y): return int(open('k' if len(x) < 40 else 'last').read())")
    write("k", "1")
    assert list(sweep(*WRAPPED, *SIZES).scores["status"]) == ["ok", "ok", "failed"]
    write("k", "2")
    write("last", "2")
    assert list(sweep(*WRAPPED, *SIZES).scores["score"]) == [2, 2, 2]


@pytest.mark.slow
def test_scores_that_force_replaced_do_not_come_back(plugins):
    write("rule.py", "def f(x, y): return 9 if len(x) == 20 else int(open(f'k{len(x)}').read())")
    write("k30", "1")
    write("k40", "1")
    sweep(*WRAPPED, *SIZES)
    write("k30", "2")
    Path("k40").unlink()
    sweep(*WRAPPED, *SIZES, "force=true")
    write("k40", "2")
    assert list(sweep(*WRAPPED, *SIZES).scores["score"]) == [9, 2, 2]


@pytest.mark.slow
def test_a_run_that_mixes_two_versions_of_a_file_fails(plugins):
    write("late.py", "V = 1")
    body = "V = runpy.run_path('late.py')['V']\n  open('late.py', 'w').write('V = 2')\n  return V"
    write("rule.py", f"import runpy\ndef f(x, y):\n  {body}")
    assert "late.py changed during the run" in sweep(*WRAPPED, *SIZES).metrics["error"][0]
    assert list(sweep(*WRAPPED, *SIZES).scores["score"]) == [2, 2, 2]


def test_a_module_that_a_plugin_names_must_exist(plugins):
    plugins.method("mine", "return 1.0", "def modules(self): return ['my_missing']")
    with pytest.raises(LabError, match=r"names my_missing in modules\(\)"):
        sweep("method=mine", *QUICK)


@pytest.mark.slow
def test_a_reused_run_has_todays_labels(plugins):
    for field in ("old", "new"):
        labelled = ONE_PAIR_IGNORES_IT.replace("* 1.0)", f"* 1.0, labels={{'field': '{field}'}})")
        write(plugins.path / "sizes.py", labelled)
        (run,) = sweep("method=reci", *SIZES).runs
    facts = json.loads((run.folder / "pair_facts.json").read_text())["pairs"]
    assert run.info.reused and {pair["label_field"] for pair in facts} == {"new"}


@pytest.mark.slow
def test_jobs_with_other_environments_share_neither_lengths_nor_data(plugins):
    write(
        plugins.path / "levels.py",
        ONE_PAIR_IGNORES_IT.replace("sizes", "levels").replace("2.0", "level()")
        + "import os\ndef level(): return float(os.environ['LEVEL'])\n"
        "@register('cause', 'level')\nclass Level:\n"
        "    def length(self, x): return level() * len(x) * x.std()",
    )
    level = "+hydra.job.env_set.LEVEL=${hydra:job.num}2"
    for choice in (("cause=level", "dataset=sizes"), ("method=reci", "dataset=levels")):
        both = sweep(*choice, "label=a,b", level, *UNTRACKED).scores["score"]
        alone = sweep(*choice, "+hydra.job.env_set.LEVEL=12", "force=true", *UNTRACKED)
        assert list(both[3:]) == list(alone.scores["score"]) != list(both[:3])


@pytest.mark.slow
def test_any_history_of_edits_gives_the_scores_of_an_empty_cache(plugins):
    """Each file holds one digit of the score, so the right score is known without the lab."""
    templates = {
        "rule.py": ON_PATH + "import my_early\nfrom my_early import DEEP\nOWN = {}\n"
        "def f(x, y):\n  data = int(open('data.txt').read())\n  if len(x) == 20: return data\n"
        "  import my_late\n"
        "  return int(f'{{data}}{{OWN}}{{my_early.V}}{{DEEP}}{{my_late.V}}')",
        "src/my_early.py": "from my_deep import V as DEEP\nV = {}",
        "src/my_deep.py": "V = {}",
        "src/my_late.py": "V = {}",
    }
    templates = {"data.txt": "{}"} | templates
    templates["rule.py"] = "import os, sys\n" + templates["rule.py"]
    digits = dict.fromkeys(templates, 1)
    for file, template in templates.items():
        write(file, template.format(1))

    choose, reused = random.Random(0), 0
    for _ in range(20):
        for action in choose.choices(["edit", "reload", "nothing"], k=2):
            if action == "edit":  # With two values to choose from, many edits are reverts.
                file = choose.choice(list(templates))
                digits[file] = choose.choice([1, 2])
                write(file, templates[file].format(digits[file]))
            elif action == "reload" and (loaded := [n for n in sys.modules if n[:3] == "my_"]):
                importlib.reload(sys.modules[choose.choice(sorted(loaded))])
        force = choose.choice(["force=true", *["force=false"] * 4])
        score, was_reused = launch(*WRAPPED, *SIZES, force)
        assert score == int("".join(map(str, digits.values())))
        reused += was_reused
    assert reused >= 3


@pytest.mark.slow
def test_a_new_version_of_the_package_that_holds_a_function_recomputes(lab):
    write(lab.plugins / "sizes.py", ONE_PAIR_IGNORES_IT)
    site = lab.folder / "site"
    lab.env["PYTHONPATH"] = str(site)
    rule = "def f(x, y): return 9 if len(x) == 20 else int(open(__file__[:-2] + 'txt').read())"
    for version in (1, 2):  # Only a data file differs.
        shutil.rmtree(site, ignore_errors=True)
        write(site / "boxed/rule.py", rule)
        write(site / "boxed/rule.txt", str(version))
        write(site / f"boxed-{version}.dist-info/METADATA", f"Name: boxed\nVersion: {version}\n")
        write(site / f"boxed-{version}.dist-info/RECORD", "boxed/rule.py,,\n")
        result = lab("method=external", "method.function=boxed.rule.f", *SIZES)
        assert lab.scores(result)[0][-1] == f"{version}.0"
    assert not (lab.folder_of(result) / "source" / "boxed").exists()
