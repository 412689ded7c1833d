"""Plugin files for tests that run in this process."""

from textwrap import indent

import pytest

# Counts a plugin's calls as `n`: those on `support.SMALL`, and not the conformance checks'.
COUNT_CALLS = (
    "if len(x) == 60:\n    with open('calls', 'a') as file: file.write('.')\n"
    "n = os.path.getsize('calls') if len(x) == 60 else 0\n"
)
_SIGNATURES = {
    "cause": "length(self, x)",
    "conditional": "length(self, y, given)",
    "distortion": "distortion(self, x)",
    "scaling": "scale(self, x)",
    "perturbation": "perturb(self, cause, effect, random)",
}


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

    def part(self, kind, name, body, settings="", before=""):
        """A plugin of another kind, whose main method is ``body``."""
        (self.path / f"{name}.py").write_text(
            "import os\nfrom dataclasses import dataclass\nimport numpy as np\n"
            f"from rdmdl_lab import register\n{before}\n"
            f"@register({kind!r}, {name!r})\n@dataclass(frozen=True)\nclass Part:\n"
            f"{indent(settings, '    ')}\n    def {_SIGNATURES[kind]}:\n{indent(body, ' ' * 8)}\n"
        )


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    """An empty folder on ``RDMDL_PLUGIN_PATH``, in an empty working folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RDMDL_PLUGIN_PATH", str(tmp_path / "mine"))
    return PluginFolder(tmp_path / "mine")
