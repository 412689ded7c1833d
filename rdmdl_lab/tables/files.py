"""Which file names are those of tables. A file's format is told by its content alone."""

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
from .model import MOST_BYTES, find

SUFFIXES = (
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".data", ".asc", ".prn", ".rdb", ".epw"),
    *(".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".dta", ".arff"),
    *(".json", ".jsonl", ".ndjson"),
)
PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")


def is_table_name(name: str) -> bool:
    """Whether the name ends like a table's, packed or not. A zip archive may hold one."""
    inner = _without(name, PACKED_SUFFIXES)
    return inner.lower().endswith(SUFFIXES) or name.lower().endswith(".zip")


def stem_of(name: str) -> str:
    """The name without its table suffixes: ``a.csv.gz`` gives ``a``. Folders stay."""
    return _without(_without(name, PACKED_SUFFIXES), SUFFIXES)


def _without(name: str, suffixes: tuple[str, ...]) -> str:
    suffix = PurePath(name).suffix
    return name.removesuffix(suffix) if suffix.lower() in suffixes else name


STANDARD_INPUT = "-"
_MOST_LAYERS = 3


# Tables pack to a fifth or a twentieth. Any file may unpack to the smaller of these sizes.
MOST_GROWTH, FREE_BYTES = 200, 64 << 20
TOO_LARGE = f"it is over the limit of {MOST_BYTES >> 30} GiB; save fewer rows or columns"

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma}
_STREAMS |= {b"BZh%d1AY" % level: bz2 for level in range(1, 10)}
_WORKBOOK_PARTS = {"xl/workbook.xml", "content.xml", "[Content_Types].xml"}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError)


def check_unpacked(size: int, packed: int) -> None:
    if size > MOST_BYTES:
        raise LabError(TOO_LARGE)
    if size > max(FREE_BYTES, MOST_GROWTH * packed):
        raise LabError(
            f"it unpacks to over {MOST_GROWTH} times its size, which is the limit beyond "
            f"{FREE_BYTES >> 20} MiB; if it is a table, unpack it yourself and give it as CSV"
        )


@contextmanager
def spooled(stream: IO[bytes], packed: int = MOST_BYTES) -> Iterator[BinaryIO]:
    """A stream as a temporary file."""
    with TemporaryFile() as file:
        while block := stream.read(1 << 22):
            file.write(block)
            check_unpacked(file.tell(), packed)
        file.seek(0)
        yield cast(BinaryIO, file)


@contextmanager
def inner_file(
    file: BinaryIO, packed: int, member: str | None, notices: list[str]
) -> Iterator[tuple[BinaryIO, str | None] | None]:
    """The file within and its name, if it has one. None if this file is not packed."""
    is_open = False
    try:
        found = _inner_stream(file, packed, member, notices)
        if found is None:
            is_open = True
            file.seek(0)
            yield None
        else:
            with found[0], spooled(found[0], packed) as inner:
                is_open = True
                yield inner, found[1]
    except (*_DAMAGE, zipfile.BadZipFile, tarfile.TarError) as error:
        if is_open:
            raise
        raise LabError(
            f"this is no readable archive or xlsx workbook ({one_line(error)}); "
            "fetch it again, or unpack it yourself"
        ) from None


def _inner_stream(
    file: BinaryIO, packed: int, member: str | None, notices: list[str]
) -> tuple[IO[bytes], str | None] | None:
    start = file.read(265)
    file.seek(0)
    for magic, module in _STREAMS.items():
        if start.startswith(magic):
            return module.open(file), None
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(file)
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return None
        sizes = {m.filename: m.file_size for m in archive.infolist() if not m.is_dir()}
        name = _chosen(sizes, member, notices)
        check_unpacked(sizes[name], packed)
        return archive.open(name), name
    if start[257:263] in (b"ustar\0", b"ustar "):
        tar = tarfile.TarFile(fileobj=file)
        name = _chosen({m.name: m.size for m in tar if m.isfile()}, member, notices)
        return cast(IO[bytes], tar.extractfile(name)), name
    return None


def _chosen(sizes: dict[str, int], member: str | None, notices: list[str]) -> str:
    """The member asked for, or else the largest table: beside it there is often metadata."""
    names = [n for n in sizes if not PurePosixPath(n).name.startswith(".") and "__MACOSX" not in n]
    if not names:
        raise LabError("the archive is empty; give one that holds a table")
    if member is not None:
        by_name = [name for name in names if PurePosixPath(name).name == member]
        return by_name[0] if len(by_name) == 1 else names[find("member", names, member)]
    tables = [name for name in names if is_table_name(name)] or names
    tables = [name for name in tables if "readme" not in name.lower()] or tables
    best, *others = sorted(tables, key=lambda name: ("metada" in name.lower(), -sizes[name]))
    if others:
        listed = ", ".join(map(repr, others[:10])) + ", …" * (len(others) > 10)
        notices.append(f"read {best!r} from the archive; --member chooses another: {listed}")
    return best


@contextmanager
def open_unpacked(
    source: str | Path, member: str | None, notices: list[str]
) -> Iterator[tuple[BinaryIO, str | None]]:
    """A seekable, unpacked file, and its name in an archive. An error gets the source's name."""
    name, path = "standard input" if source == STANDARD_INPUT else str(source), Path(source)
    try:
        with ExitStack() as stack:
            file = (
                sys.stdin.buffer
                if source == STANDARD_INPUT
                else stack.enter_context(path.open("rb"))
            )
            if source == STANDARD_INPUT or not path.is_file():
                file = stack.enter_context(spooled(file))
            if (size := file.seek(0, io.SEEK_END)) > MOST_BYTES:
                raise LabError(TOO_LARGE)
            file.seek(0)
            taken = None
            for _ in range(_MOST_LAYERS + 1):
                wanted = None if taken else member
                if not (inner := stack.enter_context(inner_file(file, size, wanted, notices))):
                    break
                file, taken = inner[0], inner[1] or taken
            else:
                raise LabError(f"it is packed over {_MOST_LAYERS} times; unpack it yourself")
            yield file, taken
    except OSError as error:
        raise LabError(f"cannot read {name} ({error.strerror}); name a table's file") from None
    except LabError as error:
        raise LabError(f"{name}: {error}") from None
