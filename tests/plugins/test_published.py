"""Our figures against the published ones, and against the authors' scores for each pair."""

import numpy as np
import pytest

from rdmdl_lab.report.diagnostics import dominance_shares
from rdmdl_lab.report.published import published_for, published_rows
from rdmdl_lab.results.metrics import ranking_metrics
from rdmdl_lab.results.sweep import read_folder

from support import (
    SYNTHETIC,
    UNTRACKED,
    figures_of,
    margins_of,
    needs,
    pairs_of,
    read_csv,
    shared_file,
)

pytestmark = pytest.mark.slow

AS_PUBLISHED = ("distortion.factor=1.9", "distortion.on_zero=infinite")
RULES = {"freedman_diaconis": AS_PUBLISHED} | {
    rule: (f"distortion={rule}",) for rule in ("rice", "scott", "sturges")
}


def near(figures, tolerance=0.051):
    return pytest.approx(figures, abs=tolerance)


@pytest.mark.parametrize(
    ("overrides", "full", "cause_only"),
    [
        ((), [79.6, 69.3, 84.6], [76.6, 71.5, 79.9]),
        (AS_PUBLISHED, [82.0, 71.9, 86.6], [78.7, 74.1, 82.1]),
        (("distortion=rice",), [74.7, 68.0, 79.1], [69.3, 63.6, 72.9]),
        (("distortion=scott",), [76.3, 67.4, 81.7], [73.2, 68.4, 76.5]),
        (("distortion=sturges",), [75.3, 68.0, 80.1], [69.5, 63.6, 73.1]),
    ],
)
def test_the_tuebingen_table(overrides, full, cause_only):
    assert figures_of("tuebingen", *overrides) == near(full)
    assert figures_of("tuebingen", *overrides, "score=cause_only") == near(cause_only)


def test_the_other_terms_alone():
    assert figures_of("tuebingen", "score=conditional_only") == near([76.4, 64.2, 82.6])
    assert figures_of("tuebingen", "score=cause_only", "cause=gaussian")[0] == near(24.1)


@pytest.mark.parametrize("rule", RULES)
def test_each_pairs_score_is_the_authors(rule):
    rows = read_csv(shared_file("reference/tuebingen_scores.csv"))
    assert [int(row["pair_id"]) for row in rows] == [int(p.id) for p in pairs_of("tuebingen")]
    ours = margins_of("tuebingen", *RULES[rule])
    assert ours == near([float(row[rule]) for row in rows], 1e-9)


@pytest.mark.parametrize(
    ("rule", "absent", "figures"),
    [
        ("freedman_diaconis", [0.7377, np.inf, 1.4923], [82.0, 71.9, 86.6]),
        ("rice", [0.4393, -0.7000, 1.0561], [74.7, 68.0, 79.1]),
        ("scott", [0.4600, -0.6364, 1.3344], [76.3, 67.4, 81.7]),
        ("sturges", [0.4110, -0.6714, 1.0307], [75.3, 68.0, 80.1]),
    ],
)
def test_the_pairs_from_the_package_index_give_the_published_figures(rule, absent, figures):
    """``absent`` has the authors' package's scores of pairs 106 to 108, which each weigh 1."""
    margins = np.r_[margins_of("tuebingen99", *RULES[rule]), absent]
    weights = np.r_[[pair.weight for pair in pairs_of("tuebingen99")], 1, 1, 1]
    ours = ranking_metrics(margins, weights)
    assert [100 * ours[name] for name in ("auroc", "accuracy", "audrc")] == near(figures)


def test_the_defaults_on_the_pairs_from_the_package_index():
    assert figures_of("tuebingen99") == near([79.4, 69.5, 84.3])


def test_the_pairs_of_the_cdt_wheel():
    originals = {pair.id: pair for pair in pairs_of("tuebingen")}
    for pair in pairs_of("tuebingen99"):
        assert pair.weight == originals[pair.id].weight
        assert np.allclose([pair.x, pair.y], [originals[pair.id].x, originals[pair.id].y])


@pytest.fixture
def preset(cli, tmp_path):
    def run(name):
        cli("-m", f"experiment={name}", *UNTRACKED, "hydra.sweep.dir=sweep")
        return read_folder(tmp_path / "sweep").runs

    return run


@needs(*SYNTHETIC)
def test_the_synthetic_preset_gives_all_72_cells(preset):
    gaps = [
        100 * run.metrics[metric] - figure
        for run in preset("paper_synthetic")
        for metric, figure in published_for(run.info).figures.items()
    ]
    assert gaps == near([0] * 72, 0.1001)


@needs("tuebingen")
def test_the_tuebingen_preset_gives_the_dominance_table(preset):
    runs = preset("paper_tuebingen")
    assert [published_for(run.info).differs for run in runs] == [""] * 4
    shares = 100 * np.array(dominance_shares(runs[0]))
    assert shares == near([41.6, 11.9, 15.8, 4.8, 8.1, 2.6, 8.3, 6.9])


@needs("tuebingen")
def test_the_continuous_preset(preset):
    full, cause_only = preset("paper_continuous")
    assert (len(full.rows), 100 * full.weights.sum() / 38.4979) == near((33, 39.7))
    assert [100 * run.metrics["auroc"] for run in (full, cause_only)] == near([84.5, 85.6])


def published(method, datasets):
    (row,) = [row for row in published_rows() if row["settings"] == {"method": method}]
    return [row["figures"][dataset][0] for dataset in datasets]


@pytest.mark.parametrize("method", ["reci", "igci", "slope", "cdci", "heci", "sloppy"])
def test_rivals_reach_their_published_auroc(method):
    # The two slowest are held to a few of the sets here; experiment=paper runs them on all.
    datasets = ("an_s", "sim_ln") if method in ("heci", "sloppy") else SYNTHETIC
    ours = [figures_of(dataset, f"method={method}")[0] for dataset in datasets]
    assert ours == near(published(method, datasets), 1)
    assert figures_of("tuebingen", f"method={method}")[:1] == near(
        published(method, ["tuebingen"]), 2.5
    )


@pytest.mark.parametrize(
    ("method", "dataset", "least"),
    [
        ("bqcd", "an", 98),
        ("bqcd", "ls", 98),
        ("lcube", "an", 98),
        ("lcube", "ls", 98),
        ("anm", "an", 95),
    ],
)
def test_a_method_is_right_on_the_sets_that_meet_its_assumptions(method, dataset, least):
    assert figures_of(dataset, f"method={method}")[1] >= least
