"""Puts a report in its folder. An unchanged sweep gets a copy of the one it had."""

import hashlib
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from .._support.files import PACKAGE, write_atomically
from ..results.run import RESULTS
from .comparison import Comparison
from .published import PUBLISHED_FILE

_PAGE = "index.html"
_CONTENTS = ".contents"
# What decides how stored results look.
_CODE = ("report/*.*", "results/*.py", "_support/*.py")


def write_report(comparison: Comparison, folder: Path, output_dir: Path) -> Path:
    """Return the page's path. ``output_dir`` holds the cache."""
    kept = output_dir / "cache" / "reports" / _identity(comparison)
    if _is_whole(kept):
        _copy(kept, folder)
        return folder / _PAGE
    from .page import write_page  # Loads matplotlib.

    shutil.rmtree(kept, ignore_errors=True)
    kept.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=kept.parent) as staging:
        draft = Path(staging, "report")
        had_the_data = write_page(comparison, draft)
        files = [file.relative_to(draft).as_posix() for file in sorted(draft.glob("*/*"))]
        write_atomically(draft / _CONTENTS, "\n".join([*files, _PAGE]))
        _copy(draft, folder)
        # A gallery without its plots is made again, since the data may be there by then.
        if had_the_data:
            with suppress(OSError):  # Another launch has just made the same report.
                draft.rename(kept)
    return folder / _PAGE


def _copy(source: Path, folder: Path) -> None:
    # Only what an earlier report put here is removed: the folder may hold the user's own files.
    for name in _contents(folder):
        (folder / name).unlink(missing_ok=True)
    for name in [_CONTENTS, *_contents(source)]:
        write_atomically(folder / name, (source / name).read_bytes())


def _contents(folder: Path) -> list[str]:
    listing = folder / _CONTENTS
    names = listing.read_text(encoding="utf-8").splitlines() if listing.is_file() else []
    return [name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())]


def _is_whole(folder: Path) -> bool:
    return all((folder / name).is_file() for name in [_CONTENTS, _PAGE, *_contents(folder)])


def _identity(comparison: Comparison) -> str:
    files = [PUBLISHED_FILE, *(file for code in _CODE for file in sorted(PACKAGE.glob(code)))]
    files += [entry.run.folder / name for entry in comparison.finished for name in RESULTS]
    # Whether a run was reused, and where its config put it, shows nowhere in a report.
    infos = [vars(run.info) | {"reused": None, "config": None} for _, _, run in comparison.entries]
    baselines = [block.baseline for block in comparison.blocks]
    digest = hashlib.sha256(repr([comparison.title, infos, baselines]).encode())
    for file in files:
        digest.update(file.read_bytes() if file.is_file() else b"")
    return digest.hexdigest()[:32]
