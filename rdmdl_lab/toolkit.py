"""Helpers for plugins that read files or talk to the user."""

from ._support.files import write_atomically
from ._support.terminal import notice, progress_bars
from ._support.wording import count

__all__ = ["count", "notice", "progress_bars", "write_atomically"]
