"""What was written for a release keeps working. Its stored runs are tested where they are read."""

import json
import os
import shutil
import subprocess
import sys
from importlib import import_module

import pytest

from support import ROOT

FIRST = ROOT / "tests" / "stored" / "programs_1"


def test_a_program_for_the_first_release_prints_what_it_printed_then(tmp_path):
    folder = shutil.copytree(FIRST, tmp_path / "project")
    done = subprocess.run(
        [sys.executable, "program.py"],
        cwd=folder,
        env=os.environ | {"RDMDL_PLUGIN_PATH": "own_plugins"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    seen, expected = json.loads(done.stdout), json.loads((FIRST / "expected.json").read_text())
    assert seen == {key: pytest.approx(value, abs=1e-9) for key, value in expected.items()}


def test_every_module_of_the_first_release_imports_with_its_public_names():
    lines = [line.split() for line in (FIRST / "imports.txt").read_text().splitlines()]
    modules = {module: (import_module(module), names) for module, *names in lines}
    assert len(modules) > 100
    missing = [
        f"{path}.{name}"
        for path, (module, names) in modules.items()
        for name in names
        if not hasattr(module, name)
    ]
    assert missing == []


def test_an_old_path_leads_to_the_same_module():
    assert import_module("rdmdl_lab.runs.record") is import_module("rdmdl_lab.results.record")
