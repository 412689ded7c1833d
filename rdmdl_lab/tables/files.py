"""Table files: their names, and opening one that is compressed, archived or piped in."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePath, PurePosixPath
from tempfile import TemporaryFile
from typing import IO, Any, BinaryIO, cast

from ..errors import LabError, one_line
from .model import MAX_BYTES, find_index
from .rows import join_first

SUFFIXES = (
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".data", ".asc", ".prn", ".rdb", ".epw"),
    *(".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".dta", ".arff"),
    *(".json", ".jsonl", ".ndjson"),
)
PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")


def is_table_name(name: str) -> bool:
    """Tell whether a file name ends like a table's.

    Parameters
    ----------
    name
        A file name or path.

    Returns
    -------
    bool
        True for ``a.csv``, ``a.csv.gz`` and ``a.zip``.
    """
    inner = _strip_suffix(name, PACKED_SUFFIXES)
    return inner.lower().endswith(SUFFIXES) or name.lower().endswith(".zip")


def stem_of(name: str) -> str:
    """Remove the suffixes of a table and of its compression from a file name.

    Parameters
    ----------
    name
        A file name or path.

    Returns
    -------
    str
        ``"data/a"`` for ``"data/a.csv.gz"``.
    """
    return _strip_suffix(_strip_suffix(name, PACKED_SUFFIXES), SUFFIXES)


def _strip_suffix(name: str, suffixes: tuple[str, ...]) -> str:
    suffix = PurePath(name).suffix
    return name.removesuffix(suffix) if suffix.lower() in suffixes else name


STANDARD_INPUT = "-"
_MAX_LAYERS = 3


# Real tables compress 5 to 20 times. The ratio is not checked for small files.
_MAX_COMPRESSION_RATIO, _ALWAYS_ALLOWED_BYTES = 200, 64 << 20
TOO_LARGE = f"it is over the limit of {MAX_BYTES >> 30} GiB; save fewer rows or columns"

_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma}
_DECOMPRESSORS |= {b"BZh%d1AY" % level: bz2 for level in range(1, 10)}
_WORKBOOK_PARTS = {"xl/workbook.xml", "content.xml", "[Content_Types].xml"}
_DAMAGE_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError)


def check_unpacked_size(size: int, packed_size: int) -> None:
    """Refuse a file that is too large when unpacked, or looks like a decompression bomb."""
    if size > MAX_BYTES:
        raise LabError(TOO_LARGE)
    if size > max(_ALWAYS_ALLOWED_BYTES, _MAX_COMPRESSION_RATIO * packed_size):
        raise LabError(
            f"it unpacks to over {_MAX_COMPRESSION_RATIO} times its size, which is the limit "
            f"beyond {_ALWAYS_ALLOWED_BYTES >> 20} MiB; if it is a table, unpack it yourself"
        )


@contextmanager
def _spool(stream: IO[bytes], packed_size: int = MAX_BYTES) -> Iterator[BinaryIO]:
    """Copy a stream into a temporary file, which can seek."""
    with TemporaryFile() as file:
        while block := stream.read(1 << 22):
            file.write(block)
            check_unpacked_size(file.tell(), packed_size)
        file.seek(0)
        yield cast(BinaryIO, file)


@contextmanager
def _unpack_layer(
    file: BinaryIO, packed_size: int, member: str | None, notices: list[str]
) -> Iterator[tuple[BinaryIO, str | None] | None]:
    """Yield the file inside a packed one and its name, if any. Yield None if it is not packed."""
    is_open = False
    try:
        found = _open_inner(file, packed_size, member, notices)
        if found is None:
            is_open = True
            file.seek(0)
            yield None
        else:
            with found[0], _spool(found[0], packed_size) as inner:
                is_open = True
                yield inner, found[1]
    except (*_DAMAGE_ERRORS, zipfile.BadZipFile, tarfile.TarError) as error:
        if is_open:
            raise
        raise LabError(
            f"this is not a readable archive or xlsx workbook ({one_line(error)}); "
            "download it again, or unpack it yourself"
        ) from None


def _open_inner(
    file: BinaryIO, packed_size: int, member: str | None, notices: list[str]
) -> tuple[IO[bytes], str | None] | None:
    start = file.read(265)
    file.seek(0)
    for magic, module in _DECOMPRESSORS.items():
        if start.startswith(magic):
            return module.open(file), None
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(file)
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return None
        sizes = {m.filename: m.file_size for m in archive.infolist() if not m.is_dir()}
        name = _choose_member(sizes, member, notices)
        check_unpacked_size(sizes[name], packed_size)
        return archive.open(name), name
    if start[257:263] in (b"ustar\0", b"ustar "):
        tar = tarfile.TarFile(fileobj=file)
        name = _choose_member({m.name: m.size for m in tar if m.isfile()}, member, notices)
        return cast(IO[bytes], tar.extractfile(name)), name
    return None


def _choose_member(sizes: dict[str, int], member: str | None, notices: list[str]) -> str:
    """Choose the requested member, or else the largest table that is not metadata."""
    names = [n for n in sizes if not PurePosixPath(n).name.startswith(".") and "__MACOSX" not in n]
    if not names:
        raise LabError("the archive is empty; give one that holds a table")
    if member is not None:
        by_name = [name for name in names if PurePosixPath(name).name == member]
        return by_name[0] if len(by_name) == 1 else names[find_index("member", names, member)]
    tables = [name for name in names if is_table_name(name)] or names
    tables = [name for name in tables if "readme" not in name.lower()] or tables
    best, *others = sorted(tables, key=lambda name: ("metada" in name.lower(), -sizes[name]))
    if others:
        listed = join_first([repr(name) for name in others], 10)
        notices.append(f"read {best!r} from the archive; --member chooses another: {listed}")
    return best


@contextmanager
def open_unpacked(
    source: str | Path, member: str | None, notices: list[str]
) -> Iterator[tuple[BinaryIO, str | None]]:
    """Yield a seekable, unpacked file and its name in the archive. Errors name the source."""
    name, path = "standard input" if source == STANDARD_INPUT else str(source), Path(source)
    try:
        with ExitStack() as stack:
            if source == STANDARD_INPUT:
                file = stack.enter_context(_spool(sys.stdin.buffer))
            else:
                file = stack.enter_context(path.open("rb"))
                if not path.is_file():  # A named pipe.
                    file = stack.enter_context(_spool(file))
            if (size := file.seek(0, io.SEEK_END)) > MAX_BYTES:
                raise LabError(TOO_LARGE)
            file.seek(0)
            member_name = None
            for _ in range(_MAX_LAYERS + 1):
                wanted = None if member_name else member
                if not (inner := stack.enter_context(_unpack_layer(file, size, wanted, notices))):
                    break
                file, member_name = inner[0], inner[1] or member_name
            else:
                raise LabError(f"it is packed over {_MAX_LAYERS} times; unpack it yourself")
            yield file, member_name
    except OSError as error:
        raise LabError(f"cannot read {name} ({error.strerror}); check the path") from None
    except LabError as error:
        raise LabError(f"{name}: {error}") from None
