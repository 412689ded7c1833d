"""A report's spec: the rows, data sets and metrics that it shows, and how wide it is drawn."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from ..errors import LabError, one_line, unknown
from ..settings import convert_values, read_fields, require

_MIN_WIDTH, _MAX_WIDTH = 2, 20
_MAX_NAME_LENGTH = 200


@dataclass(frozen=True)
class ReportSpec:
    """The keys of a spec file, which are also those under ``report`` in the config.

    Attributes
    ----------
    rows, datasets
        A selector for each name, in the order to show them. Other runs are left out.
    select_on
        Selectors of the data on which a row that matches several settings takes the best.
    metrics
        The metrics to show.
    baseline
        A row's name, or a selector.
    width
        The width of the figures and tables, in inches.
    """

    rows: dict[str, str] | None = None
    datasets: dict[str, str] | None = None
    select_on: list[str] | None = None
    metrics: list[str] | None = None
    baseline: str | None = None
    width: float | None = None

    def __post_init__(self) -> None:
        for key in ("rows", "datasets", "select_on", "metrics"):
            value = getattr(self, key)
            if value is None:
                continue
            require(bool(value), f"the report's {key} is empty; fill it in, or leave it out")
            for text in [*value, *value.values()] if isinstance(value, dict) else value:
                require(bool(text.strip()), f"the report's {key} has an empty entry; fill it in")
            require(len(set(value)) == len(value), f"the report's {key} repeats an entry; drop it")
        for name in [*(self.rows or ()), *(self.datasets or ())]:
            require(
                len(name) <= _MAX_NAME_LENGTH and name.splitlines() == [name],
                f"the name {name[:40]!r} is not one line of up to {_MAX_NAME_LENGTH} characters",
            )
        require(
            self.width is None or _MIN_WIDTH <= self.width <= _MAX_WIDTH,
            f"the report's width is in inches; give a number from {_MIN_WIDTH} to {_MAX_WIDTH}",
        )

    def as_dict(self) -> dict[str, Any]:
        """The keys that are set, as a spec file holds them."""
        values = {key: getattr(self, key) for key in read_fields(ReportSpec)}
        return {key: value for key, value in values.items() if value is not None}

    def updated(self, values: Mapping[str, Any]) -> "ReportSpec":
        """A copy with other values for some keys. An unknown key or a bad value raises."""
        fields = read_fields(ReportSpec)
        for key in values:
            if key not in fields:
                raise unknown("key", str(key), fields)
        return replace(self, **convert_values(fields, self.as_dict() | dict(values), prefix=""))


class _TextLoader(yaml.BaseLoader):
    """Reads every scalar as text, so that names such as ``No`` and ``1.10`` stay as they are."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        mapping = super().construct_mapping(node, deep)
        keys = [key.value for key, _ in node.value]
        for key in mapping:
            require(keys.count(key) == 1, f"{key!r} stands twice; rename or remove one")
        return mapping


def read_spec(source: str | os.PathLike[str] | Mapping[str, Any]) -> ReportSpec:
    """The spec in a mapping, in a YAML file, or under ``report`` in a preset's file."""
    if isinstance(source, Mapping):
        return ReportSpec().updated(source)
    if not isinstance(source, str | os.PathLike):
        raise LabError(f"a spec is a YAML file or a dict, not a {type(source).__name__}")
    try:
        return ReportSpec().updated(_read_yaml(Path(source).expanduser()))
    except LabError as error:
        raise LabError(f"{source}: {error}") from None
    except (OSError, yaml.YAMLError, RecursionError) as error:
        raise LabError(f"cannot read the spec {source} ({one_line(error)})") from None


def _read_yaml(file: Path) -> dict[str, Any]:
    values = yaml.load(file.read_bytes(), _TextLoader) or {}
    require(isinstance(values, dict), "a spec holds keys, such as rows: and width:")
    if isinstance(values.get("report"), dict):
        misplaced = sorted(values.keys() & read_fields(ReportSpec).keys() - {"metrics"})
        require(not misplaced, f"move {', '.join(misplaced)} under report:")
        values = {key: value for key, value in values["report"].items() if key != "enabled"}
    values = {key: None if value in ("", "~", "null") else value for key, value in values.items()}
    with suppress(KeyError, TypeError, ValueError):  # The check of the types reports a bad one.
        values["width"] = float(values["width"])
    return values
