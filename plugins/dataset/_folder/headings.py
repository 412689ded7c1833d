"""The words of a label table, and how one is told from a pair."""

import re
from typing import NamedTuple

from rdmdl_lab.tables.cells import is_missing, is_number
from rdmdl_lab.tables.model import Row

from .files import Names, bare_stem, number_in

# Where a table has several headings for one role, the first of these has it.
_SURELY_PAIRS = ("pair", "pairid", "pairname", "datasetfile")
HEADINGS = {
    "pair": (*_SURELY_PAIRS, "file", "filename", "path", "id", "name", "sampleid"),
    "truth": (
        *("truth", "groundtruth", "gt", "truedirection", "causaldirection"),
        *("direction", "label", "target"),
    ),
    "weight": ("weight", "weights"),
    "source": ("source", "sources"),
    "cause": ("cause",),
    "effect": ("effect",),
}
_TRUTHS = dict.fromkeys(["1", "+1", "1.0", "->"], 1)
_TRUTHS |= dict.fromkeys(["-1", "-1.0", "<-"], -1)
_UNCLEAR_TRUTHS = {
    *("0", "0.0", "2", "true", "false", "yes", "no", "x", "y", "a", "b", "xy", "yx", "ab", "ba"),
    *("forward", "backward", "reverse", "reversed", "first", "second", "left", "right"),
}
_TABLE_STEMS = {
    *("labels", "label", "weights", "sources", "truth", "groundtruth", "gt"),
    *("targets", "directions", "meta", "metadata"),
}


class Arrow(NamedTuple):
    """A direction such as ``dose->pain`` or ``y->x``, which means nothing without the columns."""

    cause: str
    effect: str

    def __str__(self) -> str:
        return f"{self.cause}->{self.effect}"

    def truth(self, first: str, second: str) -> int | None:
        """By the columns' own names if it uses them, and else with x or a for the first."""
        ends = word(self.cause), word(self.effect)
        for names in ((word(first), word(second)), ("x", "y"), ("a", "b")):
            if names[0] != names[1] and ends in (names, names[::-1]):
                return 1 if ends == names else -1
        return None


def word(text: str) -> str:
    """``Ground truth`` and ``ground_truth`` are one word."""
    return re.sub(r"[\W_]", "", text.lower())


def role_of(heading: str) -> str | None:
    return next((role for role, words in HEADINGS.items() if word(heading) in words), None)


def truth_of(cell: str) -> int | Arrow | None:
    text = cell.replace("→", "->").replace("←", "<-")
    if ends := re.fullmatch(r"(.*?[^-\s])\s*(-+>|<-+)\s*([^-\s].*)", text.strip()):
        return Arrow(ends[1], ends[3]) if ">" in ends[2] else Arrow(ends[3], ends[1])
    return _TRUTHS.get(re.sub("[-−]+", "-", re.sub(r"\s", "", text)))


def may_be_directions(cells: list[str]) -> bool:
    """Whether a column could say which way each pair runs, in our words or in others."""
    filled = [cell for cell in cells if not is_missing(cell)]
    return bool(filled) and all(
        cell.lower() in _UNCLEAR_TRUTHS or truth_of(cell) or re.search("->|<-|[→←]", cell)
        for cell in filled
    )


def is_named_like_labels(name: str) -> bool:
    return word(bare_stem(name)) in _TABLE_STEMS


def hints_at_labels(name: str) -> bool:
    return bool(re.search("label|weights|truth|direction", word(bare_stem(name))))


def columns_of(rows: list[Row]) -> list[list[str]]:
    """Each column with its heading first, filled up with blanks."""
    width = max((len(cells) for _, cells in rows), default=0)
    return [[cells[i].strip() if i < len(cells) else "" for _, cells in rows] for i in range(width)]


def looks_like_labels(name: str, rows: list[Row], others: Names, files: int) -> bool:
    """Whether a table, one of so many files, has a row for each pair and not for each point."""
    columns = columns_of(rows)
    roles = {role_of(heading) for heading, *_ in columns} - {None}
    # The header, and the label tables among the files, keep the two counts apart.
    is_row_for_each = abs(len(rows) - files) <= 3 or is_named_like_labels(name)
    for heading, *cells in columns:
        role = role_of(heading)
        named = {cell for cell in cells if others.matches(cell)}
        # Numbers alone are weak evidence, since a pair may count 1, 2, 3 as the files do.
        is_key = not number_in(name) and (role == "pair" or is_row_for_each)
        is_clear = is_key or hints_at_labels(name) or not all(map(is_number, named))
        if is_clear and len(named) > len(cells) / 2:
            return True
        if word(heading) in _SURELY_PAIRS and len(roles) > 1:
            return True
        if role == "truth" and ("pair" in roles or is_row_for_each) and may_be_directions(cells):
            return True
        if is_row_for_each and cells and all(map(truth_of, cells)):
            return True
    return False
