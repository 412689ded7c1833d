"""The package's own folders, and helpers that write files, JSON and CSV."""

import csv
import hashlib
import io
import json
import os
import re
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = PACKAGE if (PACKAGE / "conf").is_dir() else PACKAGE.parent

CONF = _ROOT / "conf"
BUILT_IN_PLUGINS = _ROOT / "plugins"


# Text that starts with one of these is a formula to a spreadsheet. The quote is listed so that
# the escape can be undone.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def is_override(word: str) -> bool:
    """Whether a word has the form KEY=VALUE, and is not the name of an existing file or folder."""
    has_key = re.match(r"[+~]*(hydra/[\w/]+|[\w.@]+)=", word) is not None
    return has_key and not os.path.exists(word)  # noqa: PTH110  Path raises for very long names.


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a file so that a reader sees all of it or none of it.

    Parameters
    ----------
    path
        The file. Its folder is created if need be.
    content
        Bytes, or text to write as UTF-8.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    except OSError as error:
        error.filename = str(path)  # A failed write names no file, and the partial one is gone.
        raise
    finally:
        partial.unlink(missing_ok=True)


def absolute_path(path: Path) -> Path:
    """An absolute path without ``..``. Unlike ``Path.resolve``, this follows no link."""
    return Path(os.path.normpath(path.absolute()))


def folder_size(folder: Path) -> int:
    """The bytes in all files under a folder. Links are not followed."""
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):  # A running launch may have just removed it.
                total += os.lstat(f"{parent}/{name}").st_size
    return total


def write_json(path: Path, value: Any) -> None:
    write_atomically(path, json.dumps(value, indent=2, allow_nan=False, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def hash_json(value: Any) -> str:
    """A hash of any value that JSON can hold, as 32 hexadecimal digits."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def as_csv(rows: list[dict[str, Any]]) -> str:
    """CSV text with a column for each key that any row has."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writerow({name: csv_cell(name) for name in writer.fieldnames})
    writer.writerows({key: csv_cell(value) for key, value in row.items()} for row in rows)
    return text.getvalue()


def csv_cell(value: Any) -> Any:
    """A value for a CSV file, with text kept from running as a spreadsheet formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def csv_text(cell: str) -> str:
    """The text that ``as_csv`` was given."""
    return cell.removeprefix("'")


def csv_heading(cell: str) -> str:
    """The key that ``as_csv`` was given. Earlier releases escaped none, so most quotes are text."""
    return csv_text(cell) if cell[1:].startswith(_FORMULA_STARTS) else cell
