import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.text import Text

from rdmdl_lab import Pair
from rdmdl_lab._support.drawing import render_figure
from rdmdl_lab.report import charts
from rdmdl_lab.report.comparison import compare
from rdmdl_lab.report.entry import Estimate
from rdmdl_lab.report.figures import draw_figures
from rdmdl_lab.results.spec import ReportSpec

NAMES = ["Ours", "rdmdl, cause=rate_distortion, freedman_diaconis, factor=2", "RECI", "IGCI"]
SCALES = [charts.Scale("AUROC (%)", 100, 0.5), charts.Scale("log loss (bits)", 1, None)]
ESTIMATE = Estimate(0.7, 0.55, 0.8)
SCORES = {name: (np.linspace(-1, 3, 20), np.ones(20)) for name in NAMES}
LINES = {name: [(10**k, ESTIMATE) for k in range(5)] for name in NAMES} | {"-": [(None, ESTIMATE)]}
CELLS = {
    (name, f"perturbation{k} levels=10"): charts.HeatCell(0.9, "100.0†", "+10 [-10, +20]")
    for name in NAMES
    for k in range(9)
}
CHARTS = {
    "intervals": (
        charts.interval_chart,
        [NAMES, {s: [ESTIMATE] * 4 for s in SCALES}, {s: [60] * 4 for s in SCALES}],
    ),
    "curves": (charts.curve_chart, [NAMES[1], SCORES]),
    "reliability": (charts.reliability_chart, [SCORES]),
    "heat": (charts.heat_map, [NAMES[1], CELLS, ("cause", "conditional")]),
    "lines": (
        charts.setting_chart,
        ["distortion.factor", {s: dict.fromkeys(NAMES[:3], LINES) for s in SCALES}, True],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("width", [2.4, 3.3, 7])
@pytest.mark.parametrize("kind", CHARTS)
def test_a_chart_keeps_within_its_width_with_type_of_seven_points(kind, width):
    draw, arguments = CHARTS[kind]
    figure = draw(*arguments, width=width)
    assert figure.get_figwidth() == width
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7
    box = figure.get_tightbbox()
    assert min(box.x0, box.y0, width - box.x1, figure.get_figheight() - box.y1) > -0.02


@pytest.mark.slow
def test_a_heat_map_is_vector_graphics():
    pdf = render_figure(charts.heat_map("", {("a", "b"): charts.HeatCell(0.9, "90.0")}), "pdf")
    assert b"/Subtype /Image" not in pdf


@pytest.mark.slow
@pytest.mark.parametrize("is_named", [False, True])
def test_lines_have_intervals_one_axis_chance_and_a_level_rival(store_run, toy_pairs, is_named):
    random, pairs = np.random.default_rng(0), toy_pairs(20)
    runs = []
    for dataset, mean in (("easy", 2), ("hard", 0)):
        for method, k in [*((m, k) for m in "abc" for k in (1, 2, 3)), ("rival", None)]:
            settings = {"dataset": dataset} | ({"method.k": k} if k else {})
            runs.append(store_run(method, random.normal(mean, 1, 20), pairs, settings))
    names = ["A", "B", "C", "RIVAL"] if is_named else ["a", "b", "c", "rival"]
    spec = ReportSpec({name: name.lower() for name in names}, select_on=["easy"])
    comparison = compare(runs, "", None, ["auroc"], spec if is_named else None)
    easy, hard = draw_figures(comparison)["settings_method_k"].axes
    assert easy.get_ylim() == hard.get_ylim()
    keys = [*names, *["chosen"] * is_named, "chance", "95% interval"]
    assert [text.get_text() for text in hard.get_legend().texts] == keys
    bars = [own for own in hard.collections if isinstance(own, LineCollection)]
    assert [len(own.get_segments()) for own in bars] == [3, 3, 3]
    first = runs[10].metrics
    expected = [100 * first["auroc_low"], 100 * first["auroc_high"]]
    assert bars[0].get_segments()[0][:, 1] == pytest.approx(expected)
    levels = [line.get_ydata()[0] for line in hard.lines if list(line.get_xdata()) == [0, 1]]
    assert levels == pytest.approx([50, 100 * runs[-1].metrics["auroc"]])


@pytest.mark.slow
@pytest.mark.parametrize("tested", [(1, 2, 3), (2,)])
def test_lines_show_the_choice_and_the_mean_that_made_it(store_run, tested):
    x = np.arange(20.0)
    pairs = [Pair(f"p{i}", x, x**2) for i in range(10)]
    right = {"a": (4, 8, 10), "b": (6, 10, 2), "test": (10, 3, 1)}
    runs = [
        store_run("m", [1] * n + [-1] * (10 - n), pairs, {"dataset": data, "method.k": k})
        for data, own in right.items()
        for k, n in enumerate(own, 1)
        if data != "test" or k in tested
    ]
    spec = ReportSpec({"Ours": "m"}, {"Test": "test"}, select_on=["a", "b"], width=3.3)
    figure = draw_figures(compare(runs, "", None, ["accuracy", "auroc"], spec))["settings_method_k"]
    titles = [axes.get_title("left").replace("\n", " ") for axes in figure.axes]
    assert titles == ["mean of a, b (used for the choice)", "Test", "", ""]
    tuning, test = ({own.get_markersize(): own for own in axes.lines} for axes in figure.axes[:2])
    assert tuning[3.5].get_ydata() == pytest.approx([50, 90, 60])
    assert tuning[8].get_xydata()[0] == pytest.approx([2, 90])
    assert test[8].get_xydata()[0] == pytest.approx([2, 30])
    assert figure.axes[0].get_xlim() == figure.axes[1].get_xlim()
