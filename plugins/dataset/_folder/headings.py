"""The headings and direction values of a label table, and how to tell one from a pair."""

import re
from typing import NamedTuple

from rdmdl_lab.tables.cells import is_missing, is_number
from rdmdl_lab.tables.model import Row

from .files import PairLookup, bare_stem, trailing_number

# Where a table has several headings for one role, the first of these has it.
_PAIR_HEADINGS = ("pair", "pairid", "pairname", "datasetfile")
HEADINGS = {
    "pair": (*_PAIR_HEADINGS, "file", "filename", "path", "id", "name", "sampleid"),
    "truth": (
        *("truth", "groundtruth", "gt", "truedirection", "causaldirection"),
        *("direction", "label", "target"),
    ),
    "weight": ("weight", "weights"),
    "source": ("source", "sources"),
    "cause": ("cause",),
    "effect": ("effect",),
}
_DIRECTION_CODES = dict.fromkeys(["1", "+1", "1.0", "->"], 1)
_DIRECTION_CODES |= dict.fromkeys(["-1", "-1.0", "<-"], -1)
_UNCLEAR_DIRECTIONS = {
    *("0", "0.0", "2", "true", "false", "yes", "no", "x", "y", "a", "b", "xy", "yx", "ab", "ba"),
    *("forward", "backward", "reverse", "reversed", "first", "second", "left", "right"),
}
_TABLE_STEMS = {
    *("labels", "label", "weights", "sources", "truth", "groundtruth", "gt"),
    *("targets", "directions", "meta", "metadata"),
}


class Arrow(NamedTuple):
    """A direction written with names, such as ``dose->pain`` or ``y->x``."""

    cause: str
    effect: str

    def __str__(self) -> str:
        return f"{self.cause}->{self.effect}"

    def truth(self, first: str, second: str) -> int | None:
        """1 or -1 for columns of these names, else None. x or a also means the first column."""
        ends = normalize(self.cause), normalize(self.effect)
        for names in ((normalize(first), normalize(second)), ("x", "y"), ("a", "b")):
            if names[0] != names[1] and ends in (names, names[::-1]):
                return 1 if ends == names else -1
        return None


def normalize(text: str) -> str:
    """Drop case and punctuation, so that ``Ground truth`` equals ``ground_truth``."""
    return re.sub(r"[\W_]", "", text.lower())


def heading_role(heading: str) -> str | None:
    """The key of ``HEADINGS`` that a heading stands for, if any."""
    return next((role for role, words in HEADINGS.items() if normalize(heading) in words), None)


def parse_direction(cell: str) -> int | Arrow | None:
    text = cell.replace("→", "->").replace("←", "<-")
    if ends := re.fullmatch(r"(.*?[^-\s])\s*(-+>|<-+)\s*([^-\s].*)", text.strip()):
        return Arrow(ends[1], ends[3]) if ">" in ends[2] else Arrow(ends[3], ends[1])
    return _DIRECTION_CODES.get(re.sub("[-−]+", "-", re.sub(r"\s", "", text)))


def may_be_directions(cells: list[str]) -> bool:
    """Whether a column could hold directions, in a notation that may be unsupported."""
    filled = [cell for cell in cells if not is_missing(cell)]
    return bool(filled) and all(
        cell.lower() in _UNCLEAR_DIRECTIONS
        or parse_direction(cell)
        or re.search("->|<-|[→←]", cell)
        for cell in filled
    )


def is_named_like_labels(name: str) -> bool:
    return normalize(bare_stem(name)) in _TABLE_STEMS


def hints_at_labels(name: str) -> bool:
    return bool(re.search("label|weights|truth|direction", normalize(bare_stem(name))))


def to_columns(rows: list[Row]) -> list[list[str]]:
    """Transpose rows into columns, each with its heading first, padded with blanks."""
    width = max((len(cells) for _, cells in rows), default=0)
    return [[cells[i].strip() if i < len(cells) else "" for _, cells in rows] for i in range(width)]


def looks_like_labels(name: str, rows: list[Row], others: PairLookup, files: int) -> bool:
    """Whether a table has a row for each pair, not each observation. ``files`` counts the pairs."""
    columns = to_columns(rows)
    roles = {heading_role(heading) for heading, *_ in columns} - {None}
    # The header, and the label tables among the files, keep the two counts apart.
    is_row_for_each = abs(len(rows) - files) <= 3 or is_named_like_labels(name)
    for heading, *cells in columns:
        role = heading_role(heading)
        named = {cell for cell in cells if others.matches(cell)}
        # Numbers alone are weak evidence, since a pair may count 1, 2, 3 as the files do.
        is_key = not trailing_number(name) and (role == "pair" or is_row_for_each)
        is_clear = is_key or hints_at_labels(name) or not all(map(is_number, named))
        if is_clear and len(named) > len(cells) / 2:
            return True
        if normalize(heading) in _PAIR_HEADINGS and len(roles) > 1:
            return True
        if role == "truth" and ("pair" in roles or is_row_for_each) and may_be_directions(cells):
            return True
        if is_row_for_each and cells and all(map(parse_direction, cells)):
            return True
    return False
