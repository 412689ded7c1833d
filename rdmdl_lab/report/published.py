"""The paper's figures, and which of our runs each belongs beside."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import yaml

from .._support.files import CONF
from ..results.metrics import METRICS
from ..results.naming import phrase
from ..results.run import RunInfo

PUBLISHED_FILE = CONF / "published.yaml"


@dataclass(frozen=True)
class Published:
    """Figures in %. ``differs`` names what the paper's run had and ours has not."""

    name: str
    figures: dict[str, float]
    dominance: list[float] | None
    differs: str


@cache
def _rows() -> list[dict[str, Any]]:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return yaml.load(PUBLISHED_FILE.read_bytes(), loader)["rows"]


def published_for(info: RunInfo) -> Published | None:
    dataset = info.settings["dataset"]
    ignored = ("dataset", "seed", "time_limit")
    changed = {key: info.settings[key] for key in info.changed if key not in ignored}
    for row in _rows():
        exact = row["settings"] | row.get("paper", {})
        if (
            dataset in row["figures"]
            and row["settings"].items() <= changed.items() <= exact.items()
        ):
            figures = dict(zip(METRICS, row["figures"][dataset], strict=False))
            differs = phrase(exact, [key for key in exact if key not in changed])
            return Published(row["name"], figures, row.get("dominance"), differs)
    return None
