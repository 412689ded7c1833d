import pickle
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pytest

from rdmdl_lab import Pair
from rdmdl_lab.catalog.build import build_from_spec, data_hashes, declared
from rdmdl_lab.catalog.discovery import discover
from rdmdl_lab.contracts import MethodBuilder
from rdmdl_lab.data.benchmark import DistinctFilter, load_benchmark
from rdmdl_lab.errors import LabError
from rdmdl_lab.registry import describe

from support import build, cubic

X, Y = cubic(100)


@dataclass(frozen=True)
class Holder:
    build: MethodBuilder
    member: str = "holder"
    limit: int = 1

    def __post_init__(self):
        object.__setattr__(self, "inner", self.build(self.member))

    def score(self, x, y):
        return self.inner.score(x, y)


@dataclass(frozen=True)
class Probe:
    text: str = ""
    file: Path | None = None
    numbers: list[float] = field(default_factory=list)
    table: dict[str, int] = field(default_factory=dict)
    limit: int = 2
    seed: int = 0

    needs_row_order = log_odds = True
    fitted_on = ("generated",)

    def score(self, x, y):
        return 0.0

    def input_files(self):
        return [self.file] if self.file else []


@pytest.fixture(autouse=True)
def plugins(monkeypatch):
    for name, cls in (("holder", Holder), ("probe", Probe)):
        monkeypatch.setitem(discover().plugins, ("method", name), describe("method", name, cls))


def holding(member, seed=0):
    return build_from_spec("method", f'holder method.member="{member}"', seed)


def test_a_member_is_the_method_that_the_same_overrides_give():
    words = ["distortion=rice", "distortion.factor=1e0", "score=cause_only"]
    holder = pickle.loads(pickle.dumps(holding(" ".join(["rdmdl", *words])).instance))
    assert holder.score(X, Y) != holding("rdmdl").instance.score(X, Y)
    assert holder.score(X, Y) == build("method", *words).score(X, Y)


def test_values_arrive_as_their_settings_take_them():
    text = "probe method.text=007 method.numbers=[1,2e-3] method.table={a:1} method.table.b=2"
    assert holding(text, seed=7).instance.inner == Probe(
        "007", None, [1.0, 0.002], {"a": 1, "b": 2}, seed=7
    )


def test_members_their_modules_and_their_files_enter_the_identity(tmp_path):
    names = [plugin.name for plugin in holding("rdmdl cause=gmm").plugins]
    assert names[:3] == ["holder", "rdmdl", "gmm"]
    assert "support" in holding("external method.function=support.spread_gap").instance.modules()
    settings = []
    for content in "aab":
        (tmp_path / "w").write_text(content)
        assembly = holding(f"probe method.file='{tmp_path / 'w'}'")
        settings.append(assembly.settings)
    assert settings[0] == settings[1] != settings[2]
    assert assembly.changed(0) == ["method", "method.member"]


def test_a_holder_inherits_row_order_and_what_was_fitted_on_but_not_log_odds():
    assert holding("holder method.member=probe").instance.needs_row_order
    assert not hasattr(holding("reci").instance, "needs_row_order")
    data = build_from_spec("dataset", "generated", 5)
    assert declared(holding("probe"), data, None) == {"log_odds": False, "in_sample": True}
    assert declared(holding("probe").members[0], data, None)["log_odds"]
    assert not declared(holding("reci"), data, None)["in_sample"]


@pytest.mark.parametrize(
    ("member", "expected"),
    [
        ("holder", "member of itself"),
        ("recci", "did you mean 'reci'"),
        ("reci distortion=rice", "distortion has no effect on method=reci"),
        ("reci n_jobs=2", "n_jobs has no effect"),
        ("reci method.powr=2", "did you mean 'method.power'"),
        ("reci method.power=two", "whole number"),
        ("reci method.power=2 method.power=3", "twice"),
        ("reci power", "KEY=VALUE"),
        ("probe method.numbers=[1", "write a list"),
        ("probe method.file=absent", "absent"),
    ],
)
def test_a_bad_member_is_refused(member, expected):
    with pytest.raises(LabError, match=expected):
        holding(member)


def test_a_member_built_after_the_identity_is_settled_is_refused():
    with pytest.raises(LabError, match="__post_init__"):
        holding("reci").instance.build("igci")


def test_fitted_pairs_are_known_in_any_order_units_and_company():
    def in_sample(*pairs):
        dataset = type("Pairs", (), {"pairs": lambda self: pairs})()
        return declared(method, folder, load_benchmark(dataset, DistinctFilter(), 0))["in_sample"]

    folder = replace(holding("reci"), settings={"dataset": "folder"})
    fitted = type("Fitted", (), {"fitted_on": list(data_hashes(folder, [Pair("a", X, Y)]))})
    method, other = replace(folder, instance=fitted()), Pair("a", *cubic(100, seed=1))
    assert in_sample(other, Pair("b", 3 * Y[::-1], np.exp(X[::-1]), truth=-1))
    assert not in_sample(other)
