import shutil

import numpy as np
import pandas as pd
import pytest

from rdmdl_lab.report import gallery
from rdmdl_lab.report.comparison import compare

from support import UNTRACKED

MARKUP = "</script><img src=x onerror=window.ran=1>"


@pytest.fixture
def swept(cli, tmp_path):
    """In each of three pairs, both, one or neither of the two baselines is right."""
    (tmp_path / "pairs").mkdir()
    even = np.linspace(0, 1, 5000)
    for name, (cause, effect) in {
        "both": (even.round(1), even**9),
        "one": (even, (even**9).round(2)),
        "neither": (even**9, even.round(1)),
    }.items():
        frame = pd.DataFrame({f"{name} {MARKUP}": cause, "effect of it": effect})
        frame.to_csv(tmp_path / "pairs" / f"{name}.csv", index=False)
    data = ("dataset=folder", "dataset.path=pairs")
    cli("-m", "method=distinct_values,range_fill", *data, *UNTRACKED)


@pytest.mark.slow
def test_pairs_can_be_filtered_and_sorted_and_their_names_stay_text(swept, cli, tmp_path, page):
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    cli("report", "--out", "report")
    page.goto((tmp_path / "report" / "index.html").as_uri())

    def shown(**choices):
        for name, value in choices.items():
            page.select_option(f"#gallery-controls [name={name}]", value)
        return page.locator(".card .id").all_inner_texts()

    assert sorted(shown()) == ["both", "neither", "one"]
    assert shown(order="missed") == ["neither", "one", "both"]
    assert shown(show="wrong", method="distinct_values") == ["neither", "one"]
    assert shown(method="range_fill") == ["neither"]
    assert shown(show="disagree", other="distinct_values") == ["one"]
    assert page.locator(".card .names").text_content() == f"one {MARKUP} → effect of it"
    assert 100 < page.locator(".card path").get_attribute("d").count("M") <= 600
    small = page.locator(".card svg").bounding_box()["width"]
    page.click(".card .plot")
    assert page.locator("#gallery-zoom svg").bounding_box()["width"] > 3 * small
    assert (page.evaluate("window.ran"), problems) == (None, [])


@pytest.mark.slow
def test_without_the_data_the_report_builds_and_says_so(swept, cli, tmp_path):
    shutil.rmtree(tmp_path / "pairs")
    cli("report", "--out", "report")
    html = (tmp_path / "report" / "index.html").read_text()
    assert (
        "missing or has changed" in html and '"points"' not in html and "coarser variable" in html
    )


def test_a_large_sweep_is_capped_and_says_so(store_run, toy_pairs, monkeypatch):
    monkeypatch.setattr(gallery, "_MAX_PAIRS", 2)
    monkeypatch.setattr(gallery, "_MAX_METHODS", 2)
    runs = [store_run(name, [1, -1, 1, -1], toy_pairs(4)) for name in "abc"]
    (dataset,) = gallery.make_gallery(compare(runs, "")).datasets
    assert [pair["id"] for pair in dataset["pairs"]] == ["p1", "p3"]
    assert "of 3 methods" in dataset["note"] and "2 of 4 pairs" in dataset["note"]
