"""Programs written for an earlier release keep working, and its stored runs still open."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from enum import EnumType
from importlib import import_module
from inspect import signature
from pkgutil import resolve_name

import pytest

import rdmdl_lab

from support import ROOT, UNTRACKED, query

STORED = ROOT / "tests" / "stored"
each_release = pytest.mark.parametrize("programs", ["programs_1", "programs_2", "programs_3"])


@pytest.mark.slow
@each_release
def test_a_program_prints_what_it_printed_with_its_release(programs, tmp_path):
    folder = shutil.copytree(STORED / programs, tmp_path / "project")
    done = subprocess.run(
        [sys.executable, "program.py"],
        cwd=folder,
        env=os.environ | {"RDMDL_PLUGIN_PATH": "own_plugins"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    seen, expected = json.loads(done.stdout), json.loads((folder / "expected.json").read_text())
    assert seen == {key: pytest.approx(value, abs=1e-9) for key, value in expected.items()}


@pytest.mark.slow
@each_release
def test_every_offered_module_imports_with_its_public_names(programs):
    lines = [line.split() for line in (STORED / programs / "imports.txt").read_text().splitlines()]
    modules = {module: (import_module(module), names) for module, *names in lines}
    assert sum(len(names) for _, names in modules.values()) > 100
    missing = [
        f"{path}.{name}"
        for path, (module, names) in modules.items()
        for name in names
        if not hasattr(module, name)
    ]
    assert missing == []


@pytest.mark.slow
@pytest.mark.parametrize("programs", ["programs_1", "programs_3"])
def test_every_offered_function_class_and_method_takes_its_arguments(programs):
    """A line has a name and its arguments, in order. Those that end in = are keyword-only."""
    lines = (STORED / programs / "signatures.txt").read_text().splitlines()
    assert len(lines) > 300
    for name, *arguments in map(str.split, lines):
        offered = resolve_name(name)
        if arguments and not isinstance(offered, EnumType):  # An enum's are Python's own.
            today = [key for key in signature(offered).parameters if key != "self"]
            positional = [argument for argument in arguments if not argument.endswith("=")]
            assert today[: len(positional)] == positional, name
            assert {argument.removesuffix("=") for argument in arguments} <= set(today), name


def test_an_old_path_leads_to_the_same_module():
    assert import_module("rdmdl_lab.metrics") is import_module("rdmdl_lab.results.metrics")


@pytest.mark.slow
def test_a_sweep_of_the_second_release_opens_and_has_todays_scores(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored = rdmdl_lab.load(shutil.copytree(STORED / "release_2" / "sweep", tmp_path / "sweep"))
    today = rdmdl_lab.sweep(
        "method=rdmdl,consensus", "dataset.count=6", "dataset.size=60", *UNTRACKED
    )
    assert len(stored.scores) == 12
    assert stored.scores["score"].tolist() == pytest.approx(today.scores["score"].tolist())
    assert "consensus" in stored.report().read_text()


@pytest.mark.slow
def test_a_sweep_of_the_third_release_opens_and_its_stored_code_reproduces(cli, tmp_path):
    stored = rdmdl_lab.load(shutil.copytree(STORED / "release_3" / "sweep", tmp_path / "sweep"))
    assert len(stored.scores) == 24 and "robust" in stored.report().read_text()
    assert "4 of 4 runs reproduced" in cli("reproduce", "sweep", "--stored-code").out


@pytest.mark.slow
def test_a_store_of_the_second_release_opens_whole(tmp_path, monkeypatch):
    from mlflow.db import upgrade

    monkeypatch.chdir(tmp_path)
    outputs = shutil.copytree(STORED / "release_2" / "mlflow", tmp_path / "outputs")
    with closing(sqlite3.connect(outputs / "mlflow.db")) as database:
        database.executescript((outputs / "mlflow.sql").read_text())
    upgrade.callback(f"sqlite:///{outputs / 'mlflow.db'}")
    ((sweep_id,),) = query(outputs / "mlflow.db", "select run_uuid from tags where value = 'sweep'")
    from_folder = rdmdl_lab.load(STORED / "release_2" / "sweep")
    assert rdmdl_lab.load(sweep_id).scores.equals(from_folder.scores)
