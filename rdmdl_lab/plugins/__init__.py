"""The built-in plugins, importable as ``rdmdl_lab.plugins.KIND.NAME``."""

from .._support.files import BUILT_IN_PLUGINS

__path__ = [str(BUILT_IN_PLUGINS)]
