import numpy as np
import pytest

from rdmdl_lab.report.comparison import compare
from rdmdl_lab.report.diagnostics import errors
from rdmdl_lab.report.page import export
from rdmdl_lab.report.rankings import differences, leaderboard
from rdmdl_lab.results.run import RunInfo, write_run

from support import SMALL, UNTRACKED, read_csv

MARKUP = r"=<script>window.ran=1</script>|$a_{$\input{x}%&"


def stored(folder, method, margins, ids=None):
    settings = {"method": method, "dataset": "toy", "seed": 0}
    info = RunInfo(method, method, settings, [], "code", data_digest="ab" * 16)
    rows = [
        {
            "pair_id": pair,
            "n": 50,
            "weight": 1,
            "truth": -1,
            "score": -m,
            "status": "ok",
            "seconds": 0,
        }
        for pair, m in zip(ids or map(str, range(len(margins))), margins, strict=True)
    ]
    return write_run(folder, info, rows)


def test_differences_are_paired_so_that_a_small_steady_win_shows(tmp_path):
    base = np.repeat([1.0, -1.0], 100)
    steady, noisy = np.repeat([1.0, -1.0], [110, 90]), np.repeat([-1.0, 1.0], [90, 110])
    runs = [
        stored(tmp_path / n, n, m)
        for n, m in [("steady", steady), ("noisy", noisy), ("base", base)]
    ]
    records = {r["method"]: r for r in differences(compare(runs, "", "method=base")).records}
    assert [records[name]["accuracy"] for name in ("steady", "noisy")] == pytest.approx([0.05] * 2)
    assert records["noisy"]["accuracy_low"] < 0 < records["steady"]["accuracy_low"]


def test_the_most_confident_errors_come_first(tmp_path):
    run = stored(tmp_path, "m", [3.0, -1.0, -5.0, 0.0], ["right", "slight", "gross", "none"])
    assert [r["pair_id"] for r in errors(compare([run], "")).records] == ["gross", "slight", "none"]


def test_users_text_stays_text_in_exports(tmp_path):
    files = export(leaderboard(compare([stored(tmp_path, MARKUP, [1.0, -1.0])], "")))
    assert files["csv"].splitlines()[1].startswith("'=<script>")
    assert r"\<script\>" in files["md"] and r"\|\$" in files["md"]
    latex = files["tex"].replace(r"\allowbreak{}", "")
    assert r"\input" not in latex and r"\$a\_\{\$\textbackslash{}input\{x\}\%\&" in latex


@pytest.mark.slow
def test_the_page_opens_on_its_own_and_keeps_users_text_as_text(cli, tmp_path, page):
    stored(tmp_path / "a", MARKUP, [2.0, 1.0, -1.0], ["p", "q", MARKUP])
    stored(tmp_path / "b", "plain", [2.0, -1.0, -3.0], ["p", "q", MARKUP])
    cli("report", "a", "b", "--baseline", "plain", "--out", "report")
    alone = (tmp_path / "report" / "index.html").rename(tmp_path / "alone.html")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(alone.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
    assert page.evaluate("window.ran") is None
    assert page.locator("#leaderboard tbody td").first.inner_text() == MARKUP
    assert "against plain" in page.locator("#differences").inner_text()
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 2 and min(widths) > 500


@pytest.mark.slow
def test_the_latest_sweep_gets_the_figures_that_its_grid_calls_for(cli, tmp_path):
    parts = ("cause=gaussian,uniform", "conditional=parametric,spline")
    cli("-m", *parts, "dataset.count=6", "dataset.size=30,60,90", *UNTRACKED)
    cli(*SMALL, *UNTRACKED)
    cli("report")
    (report,) = tmp_path.glob("outputs/sweeps/*/report")
    for name in (
        "leaderboard_auroc",
        "cause_x_conditional_mean_of_3_data_sets",
        "settings_dataset_size",
    ):
        assert (report / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (report / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    rows = read_csv(report / "tables" / "leaderboard.csv")
    assert len(rows) == 4 * 4 and "rdmdl, cause=uniform, conditional=spline" in {
        r["method"] for r in rows
    }
    assert {file.suffix for file in report.glob("tables/dominance.*")} == {".csv", ".md", ".tex"}


def test_what_cannot_be_reported_is_named(cli, refusal):
    assert "holds no sweep" in refusal("report")
    cli("-m", "distortion=rice,scott", *SMALL, *UNTRACKED)
    assert "rdmdl, rice | rdmdl, scott" in refusal("report", "--baseline", "sturges")
    assert "neither a folder" in refusal("report", "elsewhere")
