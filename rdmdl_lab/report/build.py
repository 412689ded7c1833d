"""Puts a report in its folder. An unchanged sweep gets a copy of the one it had."""

import hashlib
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from .._support.files import write_atomically
from ..execution.job import digest_of
from ..execution.sources import library_version, source_digest
from ..results.record import SCORES
from .comparison import Comparison
from .published import PUBLISHED_FILE

_PAGE = "index.html"
_CONTENTS = ".contents"


def write_report(comparison: Comparison, folder: Path, output_dir: Path) -> Path:
    """Return the page's path. ``output_dir`` holds the cache."""
    kept = output_dir / "cache" / "reports" / _identity(comparison)
    if not _is_whole(kept):
        from .page import write_page  # Loads matplotlib.

        shutil.rmtree(kept, ignore_errors=True)
        kept.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=kept.parent) as staging:
            draft = Path(staging, "report")
            write_page(comparison, draft)
            files = [file.relative_to(draft).as_posix() for file in sorted(draft.glob("*/*"))]
            write_atomically(draft / _CONTENTS, "\n".join([*files, _PAGE]))
            with suppress(OSError):  # Another launch has just made the same report.
                draft.rename(kept)
    # Only what an earlier report put here is removed: the folder may hold the user's own files.
    for name in _contents(folder):
        (folder / name).unlink(missing_ok=True)
    for name in [_CONTENTS, *_contents(kept)]:
        write_atomically(folder / name, (kept / name).read_bytes())
    return folder / _PAGE


def _contents(folder: Path) -> list[str]:
    listing = folder / _CONTENTS
    names = listing.read_text(encoding="utf-8").splitlines() if listing.is_file() else []
    return [name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())]


def _is_whole(folder: Path) -> bool:
    return all((folder / name).is_file() for name in [_CONTENTS, *_contents(folder)])


def _identity(comparison: Comparison) -> str:
    here = Path(__file__).parent
    files = [PUBLISHED_FILE, here / "page.html"]
    files += [entry.run.folder / SCORES for entry in comparison.finished]
    return digest_of(
        [
            comparison.title,
            [(run.info.identity, run.info.error) for _, _, run in comparison.entries],
            [block.baseline for block in comparison.blocks],
            [hashlib.sha256(file.read_bytes()).hexdigest() for file in files if file.exists()],
            source_digest([here / "page.py"]),
            library_version("rdmdl_lab"),
        ]
    )
