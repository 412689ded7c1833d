"""Plugin files for tests that run in this process."""

from textwrap import indent

import pytest


class PluginFolder:
    def __init__(self, path):
        self.path = path
        path.mkdir()

    def method(self, name, body, settings="", before=""):
        """A method whose ``score`` is ``body``. The body's first line is line 10 without extras."""
        (self.path / f"{name}.py").write_text(
            "import os, pathlib, signal, sys, time\nfrom dataclasses import dataclass, field\n"
            f"from rdmdl_lab import register, Detailed\n{before}\n"
            f"@register('method', {name!r})\n@dataclass(frozen=True)\nclass Method:\n"
            f"{indent(settings, '    ')}\n    def score(self, x, y):\n{indent(body, ' ' * 8)}\n"
        )


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    """An empty folder on ``RDMDL_PLUGIN_PATH``, in an empty working folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RDMDL_PLUGIN_PATH", str(tmp_path / "mine"))
    return PluginFolder(tmp_path / "mine")
