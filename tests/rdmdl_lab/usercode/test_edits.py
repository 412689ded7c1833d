"""The code that runs is the code that was named, as it is now."""

import importlib
import os
import sys
from pathlib import Path

import pytest

from rdmdl_lab import build_method, sweep

from support import SMALL, UNTRACKED, cubic

QUICK = (*SMALL, *UNTRACKED)


def score(*overrides):
    return build_method(*overrides)(*cubic(20)).score


def external(name):
    return score("method=external", f"method.function={name}")


def write(file, text):
    file = Path(file)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)


@pytest.mark.slow
@pytest.mark.parametrize("elsewhere", ["n_jobs=1", "n_jobs=2"])
def test_files_of_one_name_stay_apart_with_their_helpers(plugins, elsewhere):
    for value, folder in enumerate(("old", "new"), 1):
        write(f"{folder}/helper.py", f"VALUE = {value}")
        write(f"{folder}/late.py", f"VALUE = {10 * value}")
        rule = (
            "import helper\ndef f(x, y):\n  from late import VALUE\n  return VALUE + helper.VALUE"
        )
        write(f"{folder}/rule.py", rule)
    both = ("method=external", "method.function=old/rule.py:f,new/rule.py:f", elsewhere, *QUICK)
    assert list(sweep(*both).scores["score"]) == [11] * 6 + [22] * 6
    write("new/late.py", "VALUE = 30")
    results = sweep(*both)
    assert list(results.metrics["reused"]) == [True, False]
    assert list(results.scores["score"]) == [11] * 6 + [32] * 6


@pytest.mark.parametrize("stem", ["test", "numpy", "my-rule"])
def test_a_file_may_have_any_name(plugins, stem):
    write(f"{stem}.py", "import numpy\ndef f(x, y): return numpy.sqrt(4)")
    assert external(f"{stem}.py:f") == 2


@pytest.mark.parametrize("name", ["own.py:f", "own.f", "own:Own.f", "pack.inner.f"])
def test_an_edited_function_runs_as_it_is_now(plugins, name):
    write("pack/__init__.py", "")
    for value in (1, 2):
        source = f"def f(x, y): return {value}\nclass Own:\n  def f(self, x, y): return {value}"
        write("own.py", source)
        write("pack/inner.py", source)
        assert external(name) == value


def test_a_module_edited_after_the_program_imported_it_is_imported_anew(plugins, monkeypatch):
    write("path/imported_first.py", "K = 1\ndef f(x, y): return K")
    os.utime("path/imported_first.py", (1, 1))
    monkeypatch.syspath_prepend("path")
    importlib.import_module("imported_first").K = 5
    assert external("imported_first.f") == 5
    write("path/imported_first.py", "K = 2\ndef f(x, y): return K")
    assert external("imported_first.f") == 2


@pytest.mark.slow
def test_a_redefined_function_of_the_main_program_recomputes(plugins, monkeypatch):
    def launch(source):
        exec(source, namespace)
        monkeypatch.setattr(sys.modules["__main__"], "f", namespace["f"], raising=False)
        results = sweep("method=external", "method.function=__main__.f", *QUICK)
        return results.scores["score"][0], results.metrics["reused"][0]

    namespace = {"__name__": "__main__"}
    assert launch("K = 1\ndef g(): return K\ndef f(x, y): return g()") == (1, False)
    assert launch("\n\ndef f(x, y): return g()") == (1, True)
    assert launch("K = 2") == (2, False)
    assert launch("def g(): return -K") == (-2, False)


@pytest.mark.slow
def test_plugin_files_may_be_edited_repaired_added_and_removed(plugins):
    plugins.method("edited", "return 1.0")
    plugins.method("mended", "return (")
    assert score("method=edited") == 1
    for name in ("edited", "mended", "added"):
        plugins.method(name, "return 2.0")
        assert score(f"method={name}") == 2

    plugins.method("edited", "return self.k", "k: float = 3")
    assert score("method=edited") == 3 and score("method=edited", "method.k=4") == 4
    (plugins.path / "copy.py").write_text((plugins.path / "added.py").read_text())
    with pytest.raises(ValueError, match="registered twice"):
        score()
    (plugins.path / "added.py").unlink()
    assert score("method=added") == 2
    (plugins.path / "copy.py").unlink()
    with pytest.raises(ValueError, match="unknown method"):
        score("method=added")


@pytest.mark.slow
def test_a_helper_that_was_missing_joins_the_cache_key(plugins):
    plugins.method("needy", "return VALUE", before="from ._later import VALUE")
    with pytest.raises(ValueError, match="_later"):
        score("method=needy")
    for value in (1, 2):
        write(plugins.path / "_later.py", f"VALUE = {value}")
        assert set(sweep("method=needy", *QUICK).scores["score"]) == {value}


def test_another_plugin_path_takes_the_place_of_the_first(plugins, monkeypatch):
    plugins.method("same", "return 1.0")
    assert score("method=same") == 1
    type(plugins)(plugins.path.with_name("theirs")).method("same", "return 2.0")
    monkeypatch.setenv("RDMDL_PLUGIN_PATH", "theirs")
    assert score("method=same") == 2
