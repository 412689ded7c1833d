"""Makes each folder on ``RDMDL_PLUGIN_PATH`` a package below this module.

Its plugins so get names that any process can import, which pickling needs, and files of one name
in two folders stay apart.
"""

import hashlib
import os
import sys
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path

__path__: list[str] = []


def plugin_path() -> list[Path]:
    """The entries of ``RDMDL_PLUGIN_PATH``: folders, or single files."""
    entries = os.environ.get("RDMDL_PLUGIN_PATH", "").split(os.pathsep)
    return list(dict.fromkeys(Path(entry).expanduser().resolve() for entry in entries if entry))


def mount(entry: Path) -> tuple[str, Path]:
    """The name of the package that holds an entry of the path, and the package's folder."""
    folder = entry.parent if entry.is_file() else entry
    name = f"{__name__}.folder_{hashlib.sha256(os.fsencode(folder)).hexdigest()[:10]}"
    if name not in sys.modules:
        spec = ModuleSpec(name, loader=None, is_package=True)
        spec.submodule_search_locations = [str(folder)]
        sys.modules[name] = module_from_spec(spec)
        # Lets a plugin `import helper`. It goes last, so that it shadows no installed package.
        sys.path.append(str(folder))
    return name, folder


for _entry in plugin_path():
    mount(_entry)
