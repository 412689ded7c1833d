from plugin_folders import plugins

__all__ = ["plugins"]
