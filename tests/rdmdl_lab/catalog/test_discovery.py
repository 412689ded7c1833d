import subprocess
import sys
import zipfile

import pytest

from rdmdl_lab.catalog.templates import plugin_source
from rdmdl_lab.contracts import KINDS

from support import UNTRACKED, read_csv

PARTS = [f"{kind}=my_{kind}" for kind in KINDS if kind not in ("method", "cause")]


def runs_with_every_kind(lab):
    assert "7 passed" in lab("plugins", "check", *(f"{kind}=my_{kind}" for kind in KINDS)).stdout
    choices = ("method=rdmdl,my_method", "cause=rate_distortion,my_cause")
    result = lab("-m", *choices, *PARTS, "dataset.count=4", "n_jobs=2", *UNTRACKED)
    files = list(lab.folder_of(result).glob("*/scores.csv"))
    assert [[row["status"] for row in read_csv(file)] for file in files] == [["ok"] * 4] * 3


@pytest.mark.slow
def test_new_plugins_of_every_kind_work_from_the_plugin_path(lab, cli):
    for kind in KINDS:
        cli("plugins", "new", kind, f"my_{kind}", "--dir", lab.plugins)
    runs_with_every_kind(lab)
    listing = lab("plugins", "list", "cause", "my_cause").stdout
    assert "Laplace" in listing and "parameters=2" in listing and "my_cause.py" in listing


@pytest.mark.slow
def test_plugins_of_every_kind_work_from_an_installed_package(lab):
    wheel, info = lab.folder / "extras-1.0-py3-none-any.whl", "extras-1.0.dist-info"
    points = "".join(f"{kind} = extras.{kind}\n" for kind in KINDS)
    with zipfile.ZipFile(wheel, "w") as archive:
        for kind in KINDS:
            archive.writestr(f"extras/{kind}.py", plugin_source(kind, f"my_{kind}"))
        archive.writestr("extras/__init__.py", "")
        archive.writestr(f"{info}/METADATA", "Metadata-Version: 2.1\nName: extras\nVersion: 1.0\n")
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        archive.writestr(f"{info}/entry_points.txt", f"[rdmdl_lab.plugins]\n{points}")
        archive.writestr(f"{info}/RECORD", "")
    site = lab.folder / "site"
    install = [sys.executable, "-m", "pip", "install", "--no-index", "--target", site, wheel]
    subprocess.run(install, check=True, capture_output=True)
    lab.env["PYTHONPATH"] = str(site)
    runs_with_every_kind(lab)
    assert lab("plugins", "list").stdout.count("package extras") == 7


@pytest.mark.slow
def test_a_plugin_that_fails_to_import_breaks_nothing_else(lab):
    (lab.plugins / "broken.py").write_text("import no_such_module")
    result = lab("dataset.count=3", *UNTRACKED)
    assert "broken.py" in result.stderr and "no_such_module" in result.stderr
    assert "no_such_module" in lab("cause=broken", *UNTRACKED, status=1).stderr.splitlines()[-1]


@pytest.mark.slow
def test_a_duplicate_name_is_an_error_that_names_both_files(lab):
    (lab.plugins / "mine.py").write_text(plugin_source("cause", "gmm"))
    (line,) = lab("plugins", "list", status=1).stderr.splitlines()
    assert "gmm.py" in line and "mine.py" in line


@pytest.mark.slow
def test_a_failed_check_is_named_and_sets_the_exit_status(lab):
    lab.add_method("biased", "return 1.0")
    assert "FAIL method=biased: antisymmetric" in lab("plugins", "check", "biased", status=1).stdout


def test_the_plugins_command_names_what_it_does_not_use(cli):
    said = cli("plugins", "check", "method", "rdmdl", "distortion.factor=3", "dataset.count=2").err
    assert "dataset.count=2" in said and "distortion.factor" not in said
    assert "cause.scales=5" in cli("plugins", "list", "cause", "cause.scales=5").err
