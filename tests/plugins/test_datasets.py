import os

import numpy as np
import pytest
from rdmdl_lab.plugins.dataset._mechanisms import FAMILIES
from scipy import stats

from rdmdl_lab.samples import check_usable

from support import SYNTHETIC, dataset_of, needs, pairs_of


@needs("tuebingen")
def test_tuebingen_keeps_its_ids_weights_and_rows():
    pairs = {pair.id: pair for pair in pairs_of("tuebingen")}
    assert sum(pair.weight for pair in pairs.values()) == pytest.approx(38.4979)
    assert len(pairs) == 102 and len(pairs["0081"].x) == 365
    assert sorted(map(int, dataset_of("tuebingen").exclusions())) == [52, 53, 54, 55, 71, 105]


@needs(*SYNTHETIC)
@pytest.mark.parametrize("name", SYNTHETIC)
def test_the_synthetic_sets_load_whole(name):
    assert [len(pair.x) for pair in pairs_of(name)] == [1000] * 100


def test_ce_files_that_the_user_places(tmp_path, monkeypatch):
    folder = tmp_path / "ce_cha"
    folder.mkdir()
    rows = "".join(f"pair{i}, 1.5 2 {i}, 4 5 -6e-1\n" for i in (1, 2, 3))
    (folder / "CE-Cha_pairs.csv").write_text(f"SampleID,A,B\n{rows}")
    (folder / "CE-Cha_targets.csv").write_text("SampleID,Target\npair1,1.0\npair2,-1.0\npair3,0")
    monkeypatch.setenv("RDMDL_DATA_DIR", str(tmp_path))
    for dataset in (dataset_of("ce_cha"), dataset_of("folder", path=folder)):
        pairs = [(pair.id, pair.truth, [*pair.x, *pair.y]) for pair in dataset.pairs()]
        assert pairs == [
            ("pair1", 1, [1.5, 2, 1, 4, 5, -0.6]),
            ("pair2", -1, [1.5, 2, 2, 4, 5, -0.6]),
        ]
        assert dataset.exclusions() == {"pair3": "no direction"}


@pytest.mark.parametrize("family", [*FAMILIES, "rcc"])
def test_generated_families_are_usable_and_seeded(family):
    def draw(seed):
        dataset = dataset_of("generated", family=family, count=8, size=30, seed=seed)
        return np.array([(pair.x, pair.y) for pair in dataset.pairs()])

    assert draw(0).shape == (8, 2, 30)
    assert np.array_equal(draw(0), draw(0)) and not np.array_equal(draw(0), draw(1))
    for x, y in draw(0):
        check_usable(x, y)


def test_rccs_pairs_are_standardised_and_their_noise_is_uniform_from_0_to_2():
    noises = []
    for pair in dataset_of("generated", family="rcc", count=200, size=2000).pairs():
        assert [pair.x.mean(), pair.y.mean(), pair.x.std(), pair.y.std()] == pytest.approx(
            [0, 0, 1, 1]
        )
        curve = np.polynomial.Polynomial.fit(pair.x, pair.y, 6)(pair.x)
        noises.append((pair.y - curve).std() / curve.std())
    assert stats.kstest(noises, stats.uniform(0, 2).cdf).pvalue > 0.01
    assert "rcc" not in {pair.labels["family"] for pair in dataset_of("generated", size=10).pairs()}


def test_reading_writes_nothing_and_sees_an_edit_of_the_same_size_and_time(tmp_path, monkeypatch):
    def read():
        return [(list(pair.x), list(pair.y)) for pair in dataset_of("sim").pairs()]

    monkeypatch.setenv("RDMDL_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    index, file = tmp_path / "sim" / "pairmeta.txt", tmp_path / "sim" / "pair1.txt"
    index.parent.mkdir()
    index.write_text("1 1 1 2 2 1")
    file.write_text("0.1 2\r\n3 4e-3")
    assert read() == [([0.1, 3], [2, 0.004])]
    before = file.stat()
    file.write_text("0.7 2\r\n3 4e-3")
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert read() == [([0.7, 3], [2, 0.004])]
    assert set(tmp_path.rglob("*")) == {index.parent, index, file}
