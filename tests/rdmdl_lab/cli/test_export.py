"""An export repeats its runs in an empty folder, and a bad archive is refused."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest

from rdmdl_lab import load, sweep

from support import ROOT, SMALL, UNTRACKED

BESIDE = "pathlib.Path(__file__).parents[1] / 'models' / 'a.txt'"


@pytest.mark.slow
def test_an_export_repeats_its_runs_without_the_project(lab, plugins, tmp_path_factory):
    plugins.path = lab.plugins
    for file, text in (("models/a.txt", "2"), ("b.txt", "3"), ("c.txt", "5"), ("secret.txt", "")):
        Path(file).parent.mkdir(exist_ok=True)
        Path(file).write_text(text)
    (lab.plugins / "_helper.py").write_text("K = 7")
    settings = f"path: str = ''\ndef input_files(self): return [{BESIDE}, 'b.txt', self.path]\n"
    settings += "def fit(self, pairs): object.__setattr__(self, 'n', len(pairs))"
    factors = "sum(int(open(file).read()) for file in self.input_files()) * K * self.n"
    plugins.method(
        "mine", f"return {factors} * (x.std() - y.std())", settings, "from _helper import K"
    )
    shutil.copy(ROOT / "tests/stored/programs_3/weights.yaml", "weights.yaml")
    path = f"method.path='{Path('c.txt').absolute()}'"
    lab("-m", "method=mine", path, "train=generated count=8", "label=one", *SMALL, *UNTRACKED)
    lab("method=robust", "method.weights=weights.yaml", "label=two", *SMALL, *UNTRACKED)
    empty = tmp_path_factory.mktemp("referee")
    lab("plugins", "new", "metric", "own")
    Path("paper.yaml").write_text("rows: {Ours: method=mine}\nmetrics: [auroc, own]")
    said = lab("export", "one", "two", "--spec", "paper.yaml", empty / "paper.zip").stdout
    assert "a.txt, b.txt, c.txt, weights.yaml" in said and "_helper.py, mine.py" in said
    with zipfile.ZipFile(empty / "paper.zip") as archive:
        assert not [name for name in archive.namelist() if "secret" in name or "cache" in name]
        assert b"Ours" in archive.read("spec.yaml") and b"own" in archive.read("metrics/own.py")
        assert "\nnumpy==" in archive.read("requirements.txt").decode()
        assert "reproduce paper.zip --stored-code" in archive.read("README.md").decode()

    Path("b.txt").write_text("4")
    assert "b.txt is no longer" in lab("export", "one", "again.zip", status=1).stderr
    for entry in lab.folder.iterdir():
        shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
    lab.folder = empty
    del lab.env["RDMDL_PLUGIN_PATH"]
    assert "--stored-code" in lab("reproduce", "paper.zip", status=1).stderr
    assert "2 of 2 runs reproduced" in lab("reproduce", "paper.zip", "--stored-code").stdout
    assert "add --stored-code" in lab("report", "paper.zip", status=1).stderr
    assert "Ours" in lab("report", "paper.zip", "--stored-code").stdout


@pytest.mark.slow
def test_pairs_that_are_sent_apart_may_share_a_folder_with_an_input_file(plugins, cli):
    Path("data/pairs").mkdir(parents=True)
    Path("data/k.txt").write_text("2")
    Path("data/pairs/a.txt").write_text("".join(f"{i} {i * i % 7}\n" for i in range(30)))
    settings = "def input_files(self): return ['data/k.txt']\n"
    settings += "def fit(self, pairs): object.__setattr__(self, 'n', len(pairs))"
    plugins.method("mine", "return self.n * x.std()", settings)
    sweep("method=mine", "train=folder path=data/pairs", "label=one", *SMALL, *UNTRACKED)
    assert "path=data/pairs are not packed" in cli("export", "one", "paper.zip").err
    Path("data/k.txt").unlink()
    assert "all 6 scores match" in cli("reproduce", "paper.zip", "--stored-code").out


@pytest.fixture
def exported(cli):
    cli("export", ROOT / "tests/stored/release_3/sweep", "good.zip")
    with zipfile.ZipFile("good.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_an_export_holds_the_scores(exported):
    assert load("good.zip").scores.equals(load(ROOT / "tests/stored/release_3/sweep").scores)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"../outside.txt": b""}, "leaves its folder"),
        ({"/tmp/outside.txt": b""}, "leaves its folder"),
        ({"runs\\..\\..\\outside.txt": b""}, "leaves its folder"),
        ({"runs/0/scores.csv": b"edited"}, "runs/0/scores.csv is damaged"),
        ({"runs/0/source/extra.py": b""}, "extra.py is damaged, missing or was added"),
        ({"runs/0/run.json": None}, "runs/0/run.json is damaged, missing"),
        ({"export.json": None}, "has no export.json"),
        ({"export.json": json.dumps({"format_version": 99})}, "newer rdmdl-lab"),
        ({"zeros": bytes(2 * 10**6)}, "too large"),
    ],
)
def test_a_bad_archive_is_refused(exported, refusal, monkeypatch, change, said):
    monkeypatch.setattr("rdmdl_lab.results.archive._MAX_BYTES", 10**6)
    with zipfile.ZipFile("bad.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (exported | change).items():
            if content is not None:
                archive.writestr(name, content)
    assert said in refusal("reproduce", "bad.zip", "--stored-code")


def test_an_archive_that_is_cut_short_is_refused(exported, refusal):
    Path("bad.zip").write_bytes(Path("good.zip").read_bytes()[:-100])
    assert "cannot open bad.zip" in refusal("reproduce", "bad.zip")
