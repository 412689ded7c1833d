import pytest

from rdmdl_lab import load_pairs, sweep

from support import UNTRACKED, needs


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides", ["seed=0", "seed=3 filter.max_pairs=5", "perturbation=select dataset.family=rcc"]
)
def test_the_pairs_are_those_that_a_run_scores(plugins, overrides):
    plugins.method("first", "return float(x[0] - y[0])")
    data = ("dataset.count=9", "dataset.size=80", *overrides.split())
    scores = sweep("method=first", *data, *UNTRACKED).scores
    load_pairs(*data)[0].x[0] = 99
    assert [(p.id, p.truth, len(p.x), p.x[0] - p.y[0]) for p in load_pairs(*data)] == list(
        scores[["pair_id", "truth", "n", "score"]].itertuples(index=False, name=None)
    )


@needs("tuebingen99")
def test_real_pairs_have_a_source_and_names_that_follow_their_orientation():
    firsts = [load_pairs("dataset=tuebingen99", f"seed={seed}")[0] for seed in range(4)]
    assert {pair.truth for pair in firsts} == {1, -1} and all(pair.source for pair in firsts)
    assert all("altitude" in pair.description[:: pair.truth][0].lower() for pair in firsts)


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("seed=1,2", "one run at a time"),
        ("experiment=stress", "is a sweep"),
        ("dataset.cuont=3", "did you mean"),
        ("filter.max_distinct=0", "no pair passes"),
    ],
)
def test_what_gives_no_single_set_of_pairs_is_refused(override, expected):
    with pytest.raises(ValueError, match=expected):
        load_pairs(override)


def test_an_override_without_effect_is_reported(capsys):
    assert len(load_pairs("dataset.count=2", "method=reci")) == 2
    assert capsys.readouterr().err == "No effect on the pairs: method=reci\n"
