import pickle
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pytest

from rdmdl_lab import Pair
from rdmdl_lab.catalog.build import build_from_spec, data_hashes, was_fitted_on
from rdmdl_lab.catalog.discovery import discover
from rdmdl_lab.contracts import MethodBuilder
from rdmdl_lab.errors import LabError
from rdmdl_lab.registry import inspect_plugin

from support import build, cubic

X, Y = cubic(100)


@dataclass(frozen=True)
class Parent:
    build: MethodBuilder
    member: str = "parent"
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
    for name, cls in (("parent", Parent), ("probe", Probe)):
        monkeypatch.setitem(
            discover().plugins, ("method", name), inspect_plugin("method", name, cls)
        )


def with_member(member, seed=0):
    return build_from_spec("method", f'parent method.member="{member}"', seed)


def test_a_member_is_the_method_that_the_same_overrides_give():
    words = ["distortion=rice", "distortion.factor=1e0", "score=cause_only"]
    parent = pickle.loads(pickle.dumps(with_member(" ".join(["rdmdl", *words])).instance))
    assert parent.score(X, Y) != with_member("rdmdl").instance.score(X, Y)
    assert parent.score(X, Y) == build("method", *words).score(X, Y)


def test_values_arrive_as_their_settings_take_them():
    text = "probe method.text=007 method.numbers=[1,2e-3] method.table={a:1} method.table.b=2"
    assert with_member(text, seed=7).instance.inner == Probe(
        "007", None, [1.0, 0.002], {"a": 1, "b": 2}, seed=7
    )


def test_members_their_modules_and_their_files_enter_the_cache_key(tmp_path):
    names = [plugin.name for plugin in with_member("rdmdl cause=gmm").plugins]
    assert names[:3] == ["parent", "rdmdl", "gmm"]
    assert (
        "support" in with_member("external method.function=support.spread_gap").instance.modules()
    )
    settings = []
    for content in "aab":
        (tmp_path / "w").write_text(content)
        built = with_member(f"probe method.file='{tmp_path / 'w'}'")
        settings.append(built.settings)
    assert settings[0] == settings[1] != settings[2]
    assert built.changed(0) == ["method", "method.member"]


def test_a_parent_inherits_row_order_and_what_was_fitted_on_but_not_log_odds():
    assert with_member("parent method.member=probe").instance.needs_row_order
    assert not hasattr(with_member("reci").instance, "needs_row_order")
    data = build_from_spec("dataset", "generated", 5)
    assert was_fitted_on(with_member("probe"), data, [])
    assert not was_fitted_on(with_member("reci"), data, [])
    assert not hasattr(with_member("probe").instance, "log_odds")


@pytest.mark.parametrize(
    ("member", "expected"),
    [
        ("parent", "member of itself"),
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
        with_member(member)


def test_a_member_built_after_post_init_is_refused():
    with pytest.raises(LabError, match="__post_init__"):
        with_member("reci").instance.build("igci")


def test_fitted_pairs_are_recognised_in_any_order_units_and_data_set():
    def in_sample(*pairs):
        return was_fitted_on(method, folder, pairs)

    folder = replace(with_member("reci"), settings={"dataset": "folder"})
    fitted = type("Fitted", (), {"fitted_on": list(data_hashes(folder, [Pair("a", X, Y)]))})
    method, other = replace(folder, instance=fitted()), Pair("a", *cubic(100, seed=1))
    assert in_sample(other, Pair("b", 3 * Y[::-1], np.exp(X[::-1]), truth=-1))
    assert not in_sample(other)
