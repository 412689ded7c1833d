"""Other methods against reference scores for each pair, and the presets against the paper."""

import math
from functools import cache

import pytest
import yaml
from rdmdl_lab.plugins.conditional.gpi import GpiConditional

from rdmdl_lab.catalog.build import build_from_spec
from rdmdl_lab.numerics.floats import standardized

from support import ROOT, needs_data, pairs_of, read_csv, shared_file


@cache
def reference_rows():
    return read_csv(shared_file("reference/rival_scores.csv"))


def our_and_their_margins(method, name, source, dataset, chosen=lambda pair: True):
    """Both sets of scores times the truth, on the chosen pairs that the reference has."""
    theirs = {
        int(row["pair"]): float(row["score"])
        for row in reference_rows()
        if (row["method"], row["source"], row["dataset"]) == (name, source, dataset)
    }
    score = build_from_spec("method", method, seed=0).instance.score
    pairs = [pair for pair in pairs_of(dataset) if int(pair.id) in theirs and chosen(pair)]
    assert pairs
    return [p.truth * score(p.x, p.y) for p in pairs], [theirs[int(p.id)] for p in pairs]


def only(*numbers):
    return lambda pair: int(pair.id) in numbers


@needs_data
@pytest.mark.parametrize("method", ["cds", "nncl"])
@pytest.mark.slow
def test_every_tuebingen_score_matches_the_reference_to_four_digits(method):
    ours, theirs = our_and_their_margins(method, method.upper(), "bicausal", "tuebingen")
    assert ours == pytest.approx(theirs, rel=5.1e-4)


@needs_data
def test_cam_matches_the_reference_scores():
    def chosen(pair):
        # On these three, the reference's local search of GCV ends elsewhere than our global one.
        return len(pair.x) < 500 and not only(35, 64, 102)(pair)

    ours, theirs = our_and_their_margins(
        "cam method.criterion=winner", "CAM", "bicausal", "tuebingen", chosen
    )
    assert ours == pytest.approx(theirs, abs=1e-3)


@needs_data
@pytest.mark.parametrize(("dataset", "tolerance"), [("an", 1e-7), ("sim", 1e-3)])
def test_grci_matches_the_reference_scores(dataset, tolerance):
    ours, theirs = our_and_their_margins("grci", "GRCI", "loci", dataset, only(*range(10)))
    assert ours == pytest.approx(theirs, abs=tolerance)


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "name", "source", "pair", "tolerance"),
    [
        ("loci", "LOCI-H", "roche", 18, 0.1),
        ("roche", "ROCHE-H", "roche", 1, 0.1),
        ("fom method.scale=none method.residuals=crossed", "FOM", "bicausal", 100, 0.01),
    ],
)
def test_a_seeded_method_at_full_length_is_near_its_reference(
    method, name, source, pair, tolerance
):
    ours, theirs = our_and_their_margins(method, name, source, "tuebingen", only(pair))
    assert ours == pytest.approx(theirs, rel=tolerance)


@needs_data
@pytest.mark.slow
def test_gpi_at_full_length_is_near_its_reference():
    method = "gpi method.prior=false method.barrier=10"
    (bits,), (nats,) = our_and_their_margins(method, "GPI", "bicausal", "tuebingen", only(18))
    assert bits * math.log(2) == pytest.approx(nats, abs=5)


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(("pair_id", "nats"), [("0100", -746), ("0106", -441)])
def test_gpis_fit_does_not_collapse(pair_id, nats):
    (pair,) = [pair for pair in pairs_of("tuebingen") if pair.id == pair_id]
    gpi = GpiConditional(prior=False, barrier=10)
    bits = gpi.length(standardized(pair.y), standardized(pair.x))
    assert bits * math.log(2) == pytest.approx(nats, abs=3)


def test_the_preset_runs_every_rival_with_the_settings_of_its_published_row():
    def load(name):
        return yaml.safe_load((ROOT / "conf" / f"{name}.yaml").read_text(encoding="utf-8"))

    run = []
    for preset in ("paper_quick_rivals", "paper_rivals"):
        for grid in load(f"experiment/{preset}")["sweep"]["grids"].values():
            settings = dict(override.split("=") for override in grid)
            own = {key: yaml.safe_load(v) for key, v in settings.items() if "method." in key}
            run += [{"method": name} | own for name in settings["method"].split(",")]
    rows = [row for row in load("published")["rows"] if "method" in row["settings"]]
    assert len(rows) == 24
    assert [row["name"] for row in rows if row["settings"] | row.get("paper", {}) not in run] == []
