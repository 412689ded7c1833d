"""Parse blocks of plain lines with Arrow: 300,000 rows take 0.12 s, against 2.9 s row by row."""

import re
from functools import partial

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ..cells import COMMON_MISSING, SUMMARY_PATTERN, is_summary_label
from ..detect.splitting import WHITE_SPACE
from ..rows import BlockRequest, EncodedCells, RowBlock

_SPACE, _NEWLINE = b" \n"
_FEW_CELLS = 100
_TIMESTAMP_BYTES = b"0123456789 +-./:TZ"


def parse_block(text: str, lines: range, delimiter: str, request: BlockRequest) -> RowBlock | None:
    """Parse a block, or return None unless each line is one full row with the expected types."""
    data = text.encode()
    if delimiter == WHITE_SPACE:
        data = _collapse_spaces(data)
    if not delimiter.isascii() or _has_line(data, delimiter.encode() * (request.width - 1)):
        return None
    integers, texts = request.integers, request.texts
    if integers and _has_leading_zeros(data, re.escape(delimiter.encode())):
        integers, texts = [], [*texts, *integers]
    types = dict.fromkeys(request.labels, pa.string())
    types |= dict.fromkeys(texts, pa.dictionary(pa.int32(), pa.string()))
    types |= dict.fromkeys(request.floats, pa.float64()) | dict.fromkeys(integers, pa.int64())
    try:
        table = csv.read_csv(
            pa.py_buffer(data),
            csv.ReadOptions(
                column_names=[str(i) for i in range(request.width)],
                use_threads=False,
                block_size=len(data) + 1,
            ),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                column_types={str(i): kind for i, kind in types.items()},
                include_columns=[str(i) for i in types],
                null_values=sorted(COMMON_MISSING),
                decimal_point=request.decimal,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != len(lines) or any(column.num_chunks != 1 for column in table.columns):
        return None
    columns = {i: table[str(i)].chunk(0) for i in types}
    return RowBlock(
        lines,
        {i: _to_floats(columns[i]) for i in [*request.floats, *integers]},
        {i: partial(_to_encoded, columns[i]) for i in texts},
        [(i, *found) for i in request.labels for found in _find_summary_labels(columns[i])],
    )


def _has_leading_zeros(data: bytes, delimiter: bytes) -> bool:
    """Whether a cell is like 02134. The pattern starts with a literal, which makes it fast."""
    return bool(re.search(rb'0(?<![^\n "%s]0)\d+[\n "%s]' % (delimiter, delimiter), data))


def _has_line(data: bytes, line: bytes) -> bool:
    return data.startswith(line + b"\n") or b"\n" + line + b"\n" in data


def _collapse_spaces(data: bytes) -> bytes:
    codes = np.frombuffer(b"\n" + data.replace(b"\t", b" "), np.uint8)
    is_spare = (codes[1:] == _SPACE) & ((codes[:-1] == _SPACE) | (codes[:-1] == _NEWLINE))
    return codes[1:][~is_spare].tobytes().replace(b" \n", b"\n")


# These read Arrow's buffers, because its own ``to_numpy`` loads pandas.
def _to_floats(array: pa.Array) -> np.ndarray:
    validity, data = array.buffers()
    values = np.frombuffer(data, np.int64 if array.type == pa.int64() else float, len(array))
    values = values.astype(float, copy=False)
    if not array.null_count:
        return values
    is_valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=len(array), bitorder="little")
    return np.where(is_valid, values, np.nan)


def _to_encoded(array: pa.DictionaryArray) -> EncodedCells:
    indices = np.frombuffer(array.indices.buffers()[1], np.int32, len(array))
    return EncodedCells(array.dictionary.to_pylist(), indices)


def _may_hold_label(cells: pa.Array) -> bool:
    """Rule out a few categories or time stamps cheaply, since Arrow's regex search is slow."""
    if len(cells) <= _FEW_CELLS:
        return any(map(is_summary_label, cells.to_pylist()))
    return bool(cells.buffers()[2].to_pybytes().translate(None, _TIMESTAMP_BYTES))


def _find_summary_labels(array: pa.Array) -> list[tuple[int, str]]:
    """The row and the text of each cell such as Total."""
    is_encoded = isinstance(array, pa.DictionaryArray)
    cells = array.dictionary if is_encoded else array
    if not _may_hold_label(cells):
        return []
    from pyarrow import compute

    matches = compute.match_substring_regex(cells, SUMMARY_PATTERN)
    rows = compute.indices_nonzero(matches.take(array.indices) if is_encoded else matches)
    return list(zip(rows.to_pylist(), array.take(rows).cast(pa.string()).to_pylist(), strict=True))
