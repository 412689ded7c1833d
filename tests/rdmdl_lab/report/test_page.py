"""The report's page in a browser, and the cache of reports."""

import os
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from rdmdl_lab._support.files import folder_size
from rdmdl_lab.report import page as report_page
from rdmdl_lab.report.comparison import compare
from rdmdl_lab.report.page import write_report

NOTE = "Does <b>rounding</b> hurt?"


@pytest.fixture
def runs(store_run, toy_pairs):
    """Two methods on twelve data sets, and one perturbed run. "b" is wrong on the odd pairs."""
    pairs, config = toy_pairs(80), {"tracking": {"note": NOTE}}
    margins = {"a": [1.0] * 80, "b  & co": [1.0, -1.0] * 40}
    runs = [
        store_run(method, margins[method], pairs, {"dataset": f"a_long_name_{n}"}, config=config)
        for n in range(12)
        for method in margins
    ]
    rounded = {"dataset": "a_long_name_0", "perturbation": "round"}
    return [*runs, store_run("a", [-1.0] * 80, pairs, rounded)]


@pytest.fixture
def report(runs, tmp_path, monkeypatch):
    monkeypatch.setattr("rdmdl_lab.report.figures._MAX_SAVED", 1)
    return write_report(compare(runs, "title"), tmp_path / "report", tmp_path)


@pytest.mark.slow
def test_the_page_from_disk(report, page):
    page.goto(report.as_uri())
    assert page.locator("header .launch-note").all_inner_texts() == [NOTE]
    for section in ("#leaderboard", "#errors"):
        assert "unchanged pairs" in page.locator(section).inner_text()
    assert "unchanged pairs" in (report.parent / "tables" / "leaderboard.md").read_text()

    links = {link.get_attribute("href") for link in page.locator("a.file").all()}
    files = [*report.parent.glob("tables/*"), *report.parent.glob("figures/*.pdf")]
    assert links == {file.relative_to(report.parent).as_posix() for file in files}
    with page.expect_download() as download:
        page.get_by_text("tables/leaderboard.csv").click()
    assert download.value.path().read_text().startswith("method,")

    frame = page.locator("#leaderboard .scroll").first
    label, number = frame.locator("td").first, frame.locator("td.n").first
    before = label.bounding_box()["x"], number.bounding_box()["x"]
    frame.evaluate("frame => frame.scrollLeft = 100")
    after = label.bounding_box()["x"], number.bounding_box()["x"]
    assert after == pytest.approx((before[0], before[1] - 100), abs=1)


@pytest.mark.slow
def test_the_gallery_keeps_its_filters_in_the_address(report, page):
    def view():
        controls = page.evaluate("[...document.forms[0].elements].map(control => control.value)")
        return controls, page.locator(".card .id").all_inner_texts()

    page.goto(report.as_uri())
    for name, value in {"dataset": "a_long_name_3", "method": "b  & co", "show": "wrong"}.items():
        page.select_option(f"[name={name}]", value)
    page.fill("[name=search]", "p")
    page.click("#gallery-more")
    chosen, address = view(), page.url
    assert chosen[1] == [f"p{n}" for n in range(1, 80, 2)]
    assert set(page.locator(".card .chosen span").all_text_contents()) == {"b  & co"}

    page.click("nav a >> nth=0")
    page.goto("about:blank")
    page.go_back()
    assert view() == chosen
    page.goto("about:blank")
    page.goto(address)
    assert view() == chosen
    expect(page.locator("#gallery-controls")).to_be_in_viewport()
    page.goto(address.replace("a_long_name_3", "gone"))
    expect(page.locator("#gallery-count")).to_contain_text("no “gone”")


@pytest.mark.slow
def test_links_work_inside_a_sandboxed_frame(report, page):
    """MLflow's artifact viewer shows the report in this way."""
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.set_content('<iframe sandbox="allow-scripts" width="900" height="500"></iframe>')
    page.evaluate(
        """html => document.querySelector("iframe").src =
            URL.createObjectURL(new Blob([html], {type: "text/html"}))""",
        report.read_text(),
    )
    frame = page.frame_locator("iframe")
    frame.locator("#leaderboard a", has_text="LaTeX").click()
    latex = (report.parent / "tables" / "leaderboard.tex").read_text()
    expect(frame.locator("#file-view textarea")).to_have_value(latex)
    frame.locator("#file-view .copy").click()
    expect(frame.locator("#file-view .copy")).to_have_text("Copied")
    frame.locator("#file-view .close").click()
    frame.locator("figcaption a").first.click()
    expect(frame.locator("#file-view img")).to_be_visible()
    frame.locator("#file-view .close").click()

    frame.locator("nav a", has_text="Individual pairs").click()
    expect(frame.locator("#errors h2")).to_be_in_viewport()
    frame.locator("[name=show]").select_option("wrong")
    expect(frame.locator(".card")).to_have_count(0)
    assert problems == []


def test_the_cache_keeps_the_latest_used_reports_that_fit(runs, tmp_path, monkeypatch):
    built = []

    def build(comparison, folder):
        built.append(comparison.title)
        folder.mkdir()
        (folder / "index.html").write_text(comparison.title * 1000)
        return True

    def write(title, run=runs[0]):
        for report in tmp_path.glob("cache/reports/*"):  # The clock may be too coarse.
            os.utime(report, (0, report.stat().st_mtime - 10))
        page = write_report(compare([run], title), tmp_path / "report", tmp_path)
        assert page.read_text() == title * 1000

    monkeypatch.setattr(report_page, "_build_report", build)
    monkeypatch.setattr(report_page, "_MAX_CACHE_BYTES", 2500)
    for title in "abacab":
        write(title)
    assert "".join(built) == "abcb" and folder_size(tmp_path / "cache") <= 2500
    noted = replace(runs[0].info, config={"tracking": {"note": "another"}})
    write("b", replace(runs[0], info=noted))
    assert "".join(built) == "abcbb"
