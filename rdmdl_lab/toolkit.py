"""Helpers for plugins that read files or talk to the user."""

from ._support.files import write_atomically
from ._support.terminal import count, notice, progress_bars

__all__ = ["count", "notice", "progress_bars", "write_atomically"]
