"""What a report's heading and captions say, since no label of a row or a column does."""

from collections.abc import Sequence

from ..results.labels import shared_keys
from ..results.run import RunInfo
from ..settings import format_value


def shared_changes(infos: Sequence[RunInfo]) -> str:
    """The overrides that all runs share and that no label shows."""
    keys = sorted(shared_keys(infos))
    return " ".join(f"{key}={format_value(infos[0].settings[key])}" for key in keys)
