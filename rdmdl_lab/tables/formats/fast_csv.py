"""Hands a block of plain lines to Arrow's parser."""

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ..cells import SUMMARY_PATTERN, USUAL_MISSING, is_summary_label
from ..detect.splitting import WHITE_SPACE
from ..rows import Block, Coded, Order

_SPACE, _NEWLINE = b" \n"
_FEW_CELLS = 100
_TIME_SIGNS = b"0123456789 +-./:TZ"


def parse_block(text: str, lines: range, delimiter: str, order: Order) -> Block | None:
    """None unless each line is one row, of the right width, with numbers where they are ordered."""
    data = text.encode()
    if delimiter == WHITE_SPACE:
        data = _single_spaced(data)
    if not delimiter.isascii() or _has_line(data, delimiter.encode() * (order.width - 1)):
        return None
    types = dict.fromkeys(order.labels, pa.string())
    types |= dict.fromkeys(order.texts, pa.dictionary(pa.int32(), pa.string()))
    types |= dict.fromkeys(order.floats, pa.float64())
    try:
        table = csv.read_csv(
            pa.py_buffer(data),
            csv.ReadOptions(
                column_names=[str(i) for i in range(order.width)],
                use_threads=False,
                block_size=len(data) + 1,
            ),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                column_types={str(i): kind for i, kind in types.items()},
                include_columns=[str(i) for i in types],
                null_values=sorted(USUAL_MISSING),
                decimal_point=order.decimal,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != len(lines) or any(column.num_chunks != 1 for column in table.columns):
        return None
    columns = {i: table[str(i)].chunk(0) for i in types}
    return Block(
        lines,
        {i: _floats(columns[i]) for i in order.floats},
        {i: _coded(columns[i]) for i in order.texts},
        [(i, *found) for i in order.labels for found in _labels(columns[i])],
    )


def _has_line(data: bytes, line: bytes) -> bool:
    return data.startswith(line + b"\n") or b"\n" + line + b"\n" in data


def _single_spaced(data: bytes) -> bytes:
    signs = np.frombuffer(b"\n" + data.replace(b"\t", b" "), np.uint8)
    is_spare = (signs[1:] == _SPACE) & ((signs[:-1] == _SPACE) | (signs[:-1] == _NEWLINE))
    return signs[1:][~is_spare].tobytes().replace(b" \n", b"\n")


# These read Arrow's buffers, because its own ``to_numpy`` loads pandas.
def _floats(array: pa.Array) -> np.ndarray:
    validity, data = array.buffers()
    values = np.frombuffer(data, float, len(array))
    if not array.null_count:
        return values
    is_valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=len(array), bitorder="little")
    return np.where(is_valid, values, np.nan)


def _coded(array: pa.DictionaryArray) -> Coded:
    places = np.frombuffer(array.indices.buffers()[1], np.int32, len(array))
    return Coded(array.dictionary.to_pylist(), places)


def _may_hold_label(cells: pa.Array) -> bool:
    """A quick no for a few categories or for time stamps, where Arrow's search is the main cost."""
    if len(cells) <= _FEW_CELLS:
        return any(map(is_summary_label, cells.to_pylist()))
    return bool(cells.buffers()[2].to_pybytes().translate(None, _TIME_SIGNS))


def _labels(array: pa.Array) -> list[tuple[int, str]]:
    is_coded = isinstance(array, pa.DictionaryArray)
    cells = array.dictionary if is_coded else array
    if not _may_hold_label(cells):
        return []
    from pyarrow import compute

    matches = compute.match_substring_regex(cells, SUMMARY_PATTERN)
    rows = compute.indices_nonzero(matches.take(array.indices) if is_coded else matches)
    return list(zip(rows.to_pylist(), array.take(rows).cast(pa.string()).to_pylist(), strict=True))
