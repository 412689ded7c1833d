"""Which file names are those of tables. A file's format is told by its content alone."""

from pathlib import PurePath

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
