"""The zip file of ``rdmdl-lab export``: a sweep's folder, with a list of its files' checksums."""

import hashlib
import io
import json
import stat
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath

from .._support.files import write_atomically
from ..errors import LabError, one_line
from .formats import FORMAT_VERSION, read_versioned
from .run import Run
from .sweep import MANIFEST, read_manifest

CHECKSUMS = "export.json"
INPUTS, METRICS = "inputs", "metrics"
_MAX_BYTES, _MAX_FILES = 10**9, 200_000
# What zipfile raises for a damaged file, an unknown compression, or a password.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError)


def is_archive(source: str) -> bool:
    return source.endswith(".zip") and Path(source).is_file()


def input_name(path: str, hash: str) -> str:
    """The name of an input file in an archive. Runs that read the same file share it."""
    return f"{INPUTS}/{hash}/{PureWindowsPath(path).name}"


def exported_inputs(run: Run) -> dict[str, Path] | None:
    """An exported run's input files, by their original paths. None for any other run."""
    root = run.folder.resolve().parent.parent
    if not (root / CHECKSUMS).is_file():
        return None
    files = {p: (root / input_name(p, hash)).resolve() for p, hash in run.info.input_paths.items()}
    return {p: file for p, file in files.items() if file.is_relative_to(root) and file.is_file()}


def write_archive(file: Path, contents: Mapping[str, bytes]) -> None:
    """Write these files. The same contents give the same archive."""
    _check_size(sum(map(len, contents.values())), len(contents), "it would be")
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    listing = json.dumps({"format_version": FORMAT_VERSION, "files": checksums}, indent=1)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in {**contents, CHECKSUMS: listing.encode()}.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    write_atomically(file, packed.getvalue())


def extract_archive(file: Path, folder: Path) -> None:
    """Unpack an archive into a new folder, unless it is damaged, very large or unsafe."""
    try:
        with zipfile.ZipFile(file) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            _check_size(sum(entry.file_size for entry in entries), len(entries), "it is")
            for entry in archive.infolist():
                _check_path(entry.filename, is_link=stat.S_ISLNK(entry.external_attr >> 16))
            if CHECKSUMS not in archive.namelist():
                raise LabError(f"it has no {CHECKSUMS}")
            archive.extractall(folder, entries)
        expected = read_versioned(folder / CHECKSUMS).get("files")
        names = {entry.filename for entry in entries} - {CHECKSUMS}
        found = {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in names}
        if found != expected:
            listed = expected if isinstance(expected, dict) else {}
            name = min(n for n in {*found, *listed, MANIFEST} if found.get(n, "") != listed.get(n))
            raise LabError(f"{name} is damaged, missing or was added later")
        for job in read_manifest(folder)["jobs"]:
            _check_path(job)
    except _ZIP_ERRORS as error:
        cause = one_line(error).replace(f"{folder}/", "").partition("; launch")[0]
        raise LabError(f"cannot open {file} ({cause}); make it with rdmdl-lab export") from None


def _check_size(size: int, files: int, subject: str) -> None:
    if size > _MAX_BYTES or files > _MAX_FILES:
        raise LabError(
            f"{subject} too large, with {size / 1e6:,.0f} MB in {files:,} files; an export holds "
            f"at most {_MAX_BYTES / 1e6:,.0f} MB in {_MAX_FILES:,}"
        )


def _check_path(name: str, is_link: bool = False) -> None:
    path = PureWindowsPath(name)  # It knows both separators, and drives.
    if is_link or path.anchor or ".." in path.parts:
        raise LabError(f"its path {name!r} leaves its folder")
