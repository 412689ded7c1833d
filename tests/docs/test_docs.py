"""Runs the commands and the code of each page, in order, in a folder of its own."""

import os
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest

from support import ROOT, SYNTHETIC, cubic, dataset_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# These install or test the project, which is what .ci/run does.
SET_UP = re.compile(r"^(make|pip|pytest|python3 -m venv) .*$", re.MULTILINE)

# The real command, made quick: MLflow and reports have tests of their own.
COMMAND = f"""
rdmdl-lab() {{
  local quick=(tracking.enabled=false report.enabled=false)
  case "$*" in
    ui) quick=(--help) ;;
    ask*|infer*|calibrate*|report*|data|data\\ *|plugins*) quick=() ;;
    *submitit_slurm*) quick=(--cfg hydra) ;;
    *=stress*) quick+=(dataset=tuebingen perturbation=none,shuffle) ;;
    *=sample_size*) quick+=(dataset.count=1 dataset.size=30) ;;
    *=paper*|*=sensitivity*|*=cause_x*|*rdatasets*) quick+=(dataset=tuebingen) ;;
  esac
  {shlex.quote(sys.executable)} -m rdmdl_lab "$@" "${{quick[@]}}"
}}
python() {{ {shlex.quote(sys.executable)} "$@"; }}
"""


@pytest.fixture
def folder(tmp_path):
    """Holds the reader's table, and a one-pair stand-in for each download."""
    x, y = cubic(60)
    np.savetxt(
        tmp_path / "table.csv", np.c_[x, y], delimiter=",", header="dose,effect", comments=""
    )
    for name in ("tuebingen", *SYNTHETIC):
        stand_in = tmp_path / "data" / name
        stand_in.mkdir(parents=True)
        np.savetxt(stand_in / "pair0001.txt", np.c_[x, y])
        np.savetxt(stand_in / "pair_1.txt", np.c_[x, x, y], delimiter=",", header="names")
        (stand_in / "pairmeta.txt").write_text("0001 1 1 2 2 1")
        (stand_in / "pairs_gt.txt").write_text("1")
    return tmp_path


def blocks_of(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks_of(p)], ids=lambda page: page.name)
def test_a_pages_commands_run_and_print_what_it_shows(page, folder, monkeypatch):
    blocks = blocks_of(page)
    needs_pairs = any("tuebingen99" in code for _, code in blocks)
    if needs_pairs:
        if not dataset_of("tuebingen99").present():
            pytest.skip("needs data; run rdmdl-lab data tuebingen99")
        (folder / "data" / "tuebingen99").symlink_to(dataset_of("tuebingen99").folder())
    monkeypatch.chdir(folder)
    env = os.environ | {"RDMDL_DATA_DIR": str(folder / "data"), "PYTHONPATH": str(ROOT)}
    namespace, printed = {}, ""
    for language, code in blocks:
        if file := re.match(r"# (\S+\.(?:py|yaml))\n", code):
            (folder / file[1]).parent.mkdir(parents=True, exist_ok=True)
            (folder / file[1]).write_text(code[file.end() :])
        elif language == "python":
            exec(code, namespace)
        elif language == "sh":
            script = COMMAND + SET_UP.sub("", code)
            done = subprocess.run(["bash", "-ec", script], env=env, capture_output=True, text=True)
            assert done.returncode == 0, code + done.stderr
            printed = done.stdout
        elif language == "text":
            assert code in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
