import itertools

import numpy as np
import pytest

from rdmdl_lab import Pair
from rdmdl_lab._support.files import hash_json
from rdmdl_lab.execution.metrics import build_metrics, record_metrics
from rdmdl_lab.results.run import RunInfo, write_run


@pytest.fixture
def store_run(tmp_path):
    """Stores a method's margins on these pairs, as a run would.

    ``settings`` are those that differ from the defaults, and ``fields`` go to ``RunInfo``.
    """
    numbers = itertools.count()

    def store(method, margins, pairs, settings=None, **fields):
        changed = [key for key in settings or () if key != "dataset"]
        settings = {"method": method, "dataset": "toy", "seed": 0} | (settings or {})
        data = hash_json([settings["dataset"], settings.get("dataset.seed")])
        name = f"run{next(numbers)}"
        fields = {"identity": name, "source_digest": "code", "data_digest": data} | fields
        info = RunInfo(name, settings=settings, changed=changed, **fields)
        rows = [
            {"pair_id": pair.id, "n": len(pair.x), "weight": pair.weight, "truth": pair.truth}
            | {"score": margin * pair.truth, "status": "ok", "seconds": 0}
            for pair, margin in zip(pairs, margins, strict=True)
        ]
        run = write_run(tmp_path / name, info, rows, pairs)
        return record_metrics(run, build_metrics([]), pairs)

    return store


@pytest.fixture
def toy_pairs():
    """Makes ``count`` pairs, with ``sharing`` of them to each source."""

    def make(count, sharing=1):
        x = np.arange(20.0)
        return [Pair(f"p{i}", x, x**2, source=f"s{i // sharing}") for i in range(count)]

    return make
