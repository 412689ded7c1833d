"""The files that ``rdmdl-lab plugins new`` writes: a working plugin of each kind."""

from ..kinds import KINDS
from ..registry import check_name

_FILE = """\
from dataclasses import dataclass

import numpy as np

from rdmdl_lab import {imports}


@register("{kind}", "{name}")
@dataclass(frozen=True)
class {class_name}:
{body}"""


def plugin_source(kind: str, name: str) -> str:
    """The source code of a new plugin."""
    check_name(kind, name)
    class_name = "".join(word.capitalize() for word in name.replace("-", "_").split("_"))
    if not class_name.isidentifier() or class_name in ("None", "Pair"):
        class_name = f"Plugin{class_name}"
    body = KINDS[kind].template
    imports = "Pair, register" if "Pair" in body else "register"
    return _FILE.format(imports=imports, kind=kind, name=name, class_name=class_name, body=body)
