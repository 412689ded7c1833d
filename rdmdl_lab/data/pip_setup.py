"""How to run pip, also in an environment that uv made and for an index that only uv knows."""

import os
import re
import subprocess
import sys
import sysconfig
import tomllib
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..errors import LabError, one_line

_TRUE = ("1", "true", "yes", "on")


def pip_command() -> list[str]:
    """The installed pip, or else the one that Python brings for making environments."""
    if find_spec("pip"):
        return [sys.executable, "-P", "-m", "pip"]
    spec = find_spec("ensurepip")
    bundled = Path(spec.origin).with_name("_bundled") if spec and spec.origin else None
    # Linux distributions move the wheel to a folder of their own.
    for folder in filter(None, [bundled, sysconfig.get_config_var("WHEEL_PKG_DIR")]):
        for wheel in Path(folder).glob("pip-*.whl"):
            return [sys.executable, str(wheel / "pip")]
    raise LabError("the download needs pip, which this environment lacks; run uv pip install pip")


def pip_environment() -> dict[str, str]:
    """This process's environment, with what uv is told wherever pip's own variable is unset."""
    settings: dict[str, str] = {}
    for layer in [_of_variables(), *map(_of_config, _configs())]:
        settings = {name: value for name, value in layer.items() if value} | settings
    return dict(os.environ) | {k: v for k, v in settings.items() if not os.environ.get(k)}


def _of_variables() -> dict[str, str]:
    def get(name: str) -> str:
        return os.environ.get(name, "")

    def address(entry: str) -> str:
        named = re.fullmatch(r"([\w.-]+)=(.*)", entry)
        return _signed_in(named[2], named[1]) if named else entry

    extra = [*get("UV_INDEX").split(), *get("UV_EXTRA_INDEX_URL").split()]
    return {
        "PIP_INDEX_URL": address(get("UV_DEFAULT_INDEX") or get("UV_INDEX_URL")),
        "PIP_EXTRA_INDEX_URL": " ".join(map(address, extra)),
        "PIP_FIND_LINKS": get("UV_FIND_LINKS").replace(",", " "),
        "PIP_TRUSTED_HOST": _hosts(get("UV_INSECURE_HOST").split()),
        "PIP_NO_INDEX": "1" * (get("UV_OFFLINE").lower() in _TRUE),
        "PIP_CERT": _certificates(get("SSL_CERT_FILE")),
        "PIP_CLIENT_CERT": get("SSL_CLIENT_CERT"),
    }


def _of_config(config: dict[str, Any]) -> dict[str, str]:
    config = config | config.get("pip", {})
    default, extra = config.get("index-url", ""), list(config.get("extra-index-url", []))
    for index in config.get("index", []):
        url = _signed_in(index.get("url", ""), index.get("name", ""))
        if index.get("default"):
            default = url
        elif not index.get("explicit"):
            extra.append(url)
    return {
        "PIP_INDEX_URL": default,
        "PIP_EXTRA_INDEX_URL": " ".join(extra),
        "PIP_FIND_LINKS": " ".join(config.get("find-links", [])),
        "PIP_TRUSTED_HOST": _hosts(config.get("allow-insecure-host", [])),
        "PIP_NO_INDEX": "1" * bool(config.get("no-index") or config.get("offline")),
    }


def _configs() -> Iterator[dict[str, Any]]:
    """uv's configuration, the most binding first: the project's, the user's, the system's."""
    if named := os.environ.get("UV_CONFIG_FILE"):
        yield _toml(Path(named))
    elif os.environ.get("UV_NO_CONFIG", "").lower() not in _TRUE:
        projects = (
            _toml(folder / "uv.toml") or _toml(folder / "pyproject.toml").get("tool", {}).get("uv")
            for folder in [Path.cwd(), *Path.cwd().parents]
        )
        yield next(filter(None, projects), {})
        user = os.environ.get("APPDATA" if os.name == "nt" else "XDG_CONFIG_HOME") or "~/.config"
        for folder in (user, os.environ.get("PROGRAMDATA", "/etc")):
            yield _toml(Path(folder, "uv", "uv.toml").expanduser())


def _toml(file: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(file.read_text(encoding="utf-8"))
    except OSError:
        return {}
    except ValueError as error:
        raise LabError(
            f"cannot read the index settings in {file} ({one_line(error)}); "
            "mend it, or set UV_NO_CONFIG=1"
        ) from None


def _signed_in(url: str, name: str) -> str:
    """The address with the user name and password that uv takes for an index of this name."""
    prefix = f"UV_INDEX_{re.sub(r'[^A-Z0-9]', '_', name.upper())}_"
    login = [quote(os.environ.get(prefix + key, ""), safe="") for key in ("USERNAME", "PASSWORD")]
    return url.replace("://", f"://{':'.join(login)}@", 1) if any(login) and "@" not in url else url


def _certificates(file: str) -> str:
    """Many programs set SSL_CERT_FILE, so it must not displace the certificates in pip.conf."""
    if not Path(file).is_file():
        return ""
    listed = subprocess.run([*pip_command(), "config", "list"], capture_output=True, check=False)
    return "" if b".cert=" in listed.stdout else file


def _hosts(entries: list[str]) -> str:
    return " ".join(entry.rpartition("://")[2].rstrip("/") for entry in entries)
