import numpy as np
import pytest

from rdmdl_lab import Pair
from rdmdl_lab.results.run import RunInfo, write_run


@pytest.fixture
def store_run(tmp_path):
    """Stores a method's margins on these pairs, as a run would."""

    def store(method, margins, pairs, **declared):
        settings = {"method": method, "dataset": "toy", "seed": 0}
        info = RunInfo(method, method, settings, [], "code", data_digest="ab" * 16, **declared)
        rows = [
            {"pair_id": pair.id, "n": len(pair.x), "weight": pair.weight, "truth": pair.truth}
            | {"score": margin * pair.truth, "status": "ok", "seconds": 0}
            for pair, margin in zip(pairs, margins, strict=True)
        ]
        return write_run(tmp_path / method, info, rows, pairs)

    return store


@pytest.fixture
def toy_pairs():
    """So many pairs, of which each ``sharing`` have one source."""

    def make(count, sharing=1):
        x = np.arange(20.0)
        return [Pair(f"p{i}", x, x**2, source=f"s{i // sharing}") for i in range(count)]

    return make
