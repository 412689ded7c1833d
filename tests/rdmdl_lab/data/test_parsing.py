import os

import numpy as np
import pytest

from rdmdl_lab.data import parsing
from rdmdl_lab.data.storage import cache_dir

from support import dataset_of


@pytest.fixture
def data(tmp_path, monkeypatch):
    """A data folder whose ``sim`` has two pairs."""
    folder = tmp_path / "data"
    (folder / "sim").mkdir(parents=True)
    (folder / "sim" / "pairmeta.txt").write_text("1 1 1 2 2 1\n2 2 2 1 1 1")
    (folder / "sim" / "pair1.txt").write_text("0.1 2\n3 4\n")
    (folder / "sim" / "pair2.txt").write_text("5 6\r\n7 8\r\n9 1e-3")
    monkeypatch.setenv("RDMDL_DATA_DIR", str(folder))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    yield folder
    folder.chmod(0o755)


WRITTEN = [([0.1, 3], [2, 4]), ([6, 8, 0.001], [5, 7, 9])]


def values():
    return [(list(pair.x), list(pair.y)) for pair in dataset_of("sim").pairs()]


@pytest.mark.parametrize("mode", [0o755, 0o555])
def test_a_second_reading_parses_nothing(data, monkeypatch, mode):
    data.chmod(mode)
    assert values() == WRITTEN
    assert cache_dir().exists() == (mode == 0o555)
    monkeypatch.setattr(parsing, "parse_numbers", lambda *_, **__: pytest.fail("parsed again"))
    assert values() == WRITTEN


def test_an_edit_shows_though_size_and_time_are_the_same(data):
    values()
    file = data / "sim" / "pair1.txt"
    before = file.stat()
    file.write_text("0.7 2\n3 4\n")
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert values() == [([0.7, 3], [2, 4]), WRITTEN[1]]
    (data / "sim" / "pairmeta.txt").write_text("1 2 2 1 1 1")
    assert values() == [([2, 4], [0.7, 3])]


def test_a_damaged_copy_is_replaced(data):
    values()
    copy = data / ".sim.parsed.npz"
    whole = copy.read_bytes()
    changed = whole.replace(np.float64(0.1).tobytes(), np.float64(0.2).tobytes())
    for damaged in (b"", whole[:200], changed):
        copy.write_bytes(damaged)
        assert values() == WRITTEN and copy.read_bytes() != damaged


def test_reading_needs_no_place_for_the_copy(data, tmp_path):
    data.chmod(0o555)
    (tmp_path / "cache").touch()
    assert values() == WRITTEN
