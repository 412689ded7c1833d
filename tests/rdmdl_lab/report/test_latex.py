import re
import shutil
import subprocess

import numpy as np
import pytest

from rdmdl_lab.execution.metrics import build_metrics, record_metrics
from rdmdl_lab.report.comparison import compare
from rdmdl_lab.report.latex import to_latex
from rdmdl_lab.report.rankings import leaderboard
from rdmdl_lab.report.table import Cell, ReportTable, Section
from rdmdl_lab.results.spec import ReportSpec


def latex_of(header, rows):
    return to_latex(Section("name", "Title", "Note.", [ReportTable("t", header, rows)]))


def test_each_table_has_a_caption_and_its_own_label_and_no_zero_counts(store_run, toy_pairs):
    margins = np.random.default_rng(0).normal(size=12)
    runs = [store_run("m", margins, toy_pairs(12), {"dataset": name}) for name in "ab"]
    latex = to_latex(leaderboard(compare(runs, "")), "All runs have x=1.")
    assert len(set(re.findall(r"\\label\{(tab:[a-z0-9-]+)\}", latex))) == 3
    assert len(re.findall(r"\\caption\{.*All runs have x=1\.\}", latex)) == 3
    assert "& failed" not in latex and "& undecided" not in latex


def test_four_metrics_fit_one_column_under_a_short_caption(store_run, toy_pairs):
    random = np.random.default_rng(0)
    runs = [store_run(m, random.normal(0.5, 1, 30), toy_pairs(30)) for m in "abc"]
    runs.append(store_run("d", [0, 0, *random.normal(0.5, 1, 28)], toy_pairs(30)))
    runs = [
        record_metrics(run, build_metrics(["unweighted_accuracy"]), toy_pairs(30)) for run in runs
    ]
    runs[-1].metrics["undecided"] = 2
    spec = ReportSpec({f"Bernstein {m} (ours)": m for m in "abcd"}, width=3.3)
    metrics = ["auroc", "accuracy", "audrc", "unweighted_accuracy"]
    section = leaderboard(compare(runs, "", None, metrics, spec))
    latex = to_latex(section, width=3.3)
    (caption,) = re.findall(r"\\caption\{(.*)\}", latex)
    assert len(caption) < 160
    notes = latex.partition("bottomrule")[2]
    assert "Underlined" in notes and "Undecided: 2 for “Bernstein d (ours)”." in notes
    assert "p against" in to_latex(section) and "p against" not in latex


def test_a_column_of_zeros_is_named_in_the_notes_instead():
    latex = latex_of(["method", "some", "nothing"], [["m", Cell("10.0"), Cell("0.0 / 0.0")]])
    assert r"method & some \\" in latex and "0 in every row: nothing" in latex


def test_a_large_table_is_split_and_loses_no_cell():
    rows = [[f"m{i}", *(Cell(f"{i}.{j}", "[10.0, 20.0]") for j in range(1, 21))] for i in range(50)]
    latex = latex_of(["method", *(f"d{j}" for j in range(20))], rows)
    parts = latex.split(r"\midrule")[1:]
    assert len(set(re.findall(r"\\label\{.*", latex))) == len(parts) > 4
    assert all(0 < part.count("addlinespace") <= 20 for part in parts)
    assert all(latex.count(f"}}{cell.text}\\\\") == 1 for row in rows for cell in row[1:])


def test_only_characters_that_pdflatex_knows_are_written():
    latex = latex_of(["method", "score"], [["ε-Tübingen 中", Cell("-1.0 ± 2.0")]])
    assert r"$\varepsilon$-Tübingen (U+4E2D) & $-$1.0 $\pm$ 2.0" in latex


@pytest.mark.slow
@pytest.mark.parametrize("width", [2.4, 3.3, 7])
def test_a_table_fits_its_width_without_being_scaled(tmp_path, width):
    cell = Cell("+10.0", "[-10.0, +20.0]\np < 0.001", "bold", marks="‡")
    rows = [["Rate-distortion MDL (ours)", *[cell] * 7]]
    table = ReportTable("t", ["method", "Tübingen", *"abcde", "mean of 6"], rows)
    latex = to_latex(Section("name", "Title", "Note.", [table]), width=width)
    assert latex.count("+10.0") == 7 and ("table*" in latex) == (width == 7)
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    measure = r"\renewcommand\adjustbox[2]{\sbox0{#2}\typeout{WIDTH \the\wd0}}"
    preamble = r"\documentclass{article}\usepackage{booktabs,adjustbox}" + measure
    text = rf"{preamble}\begin{{document}}{latex}\end{{document}}"
    (tmp_path / "p.tex").write_text(text, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-draftmode", "p.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert max(map(float, re.findall(rb"WIDTH ([\d.]+)", log))) <= 72.27 * width
