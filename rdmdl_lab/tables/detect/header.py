"""Which of the rows above the data names the columns, and how its names line up with them."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..cells import DATE, EMPTY, NUMBER, TEXT, kind_of, value_of
from ..model import Row
from ..rows import Cells, filled_width, is_blank, is_comment
from .column_types import Shape
from .splitting import WHITE_SPACE, split_line, titles_over, uncommented

# What stands under a name: a unit, a format, a type, or a logger's way of sampling.
_UNIT = re.compile(
    r"[(\[{<].*[)\]}>]|[-=:_]+|.{0,6}[°º%‰$€£µμ²³^].{0,8}|\w{1,7}( ?/ ?[\w.]{1,6})+|\d+[sdn]"
    r"|(?:[a-z]{1,4}-?\d? )*[a-z]{1,2}-[123]|[kcmnud]?[mgsl][23]?|[hkMm]?(?:Pa|Hz|Wh?|V|A|J|N)"
    r"|[CFKhdt]|[AIFE]\d+\.\d+|[ymdhs]{2,4}(?:[-/.: ][ymdhs]{2,4})+"
    r"|(?i:deg(?:rees?)?[ _]?\w{0,7}|celsius|kelvin|fahrenheit|pct|percent|pp[mbt]v?|m?bar|mb|psi"
    r"|usd|eur|gbp|utc|gmt|mph|kph|knots|kts?|rpm|cfs|ntu|psu|db|ft|feet|in|inch(?:es)?|lbs?|nmi"
    r"|met(?:er|re)s|volts?|secs?|seconds|min|minutes|hrs?|hours|days|years|yr|mo|dy|mn|tonnes"
    r"|units?|unitless|none|ts|rn|avg|smp|tot|max|std|float\d*|double|int(?:eger)?\d*|numeric"
    r"|string|continuous|discrete|(?:thousand|million|billion)s?)"
)
# Names that a column of labels has, and so no column of R's measurements.
_LABEL_NAME = re.compile(
    r"(?i)(.*[ _.])?(id|no|nr|n|#|index|row|obs|name|label|key|code|site|station|sample|subject"
    r"|country|region|city|date|datum|time|timestamp|day|month|year)"
)
_NUMBERED_NAME = re.compile(r"(?i)(?:col(?:umn)?\.? *)?(\d+) *[-:.)= ] *([^\d\s].*?)(?:  .*|\s*)")
_LEAD = re.compile(r"(?i)(columns?|fields?|names|variables|header|format) ?[:=]")
_SEARCHED_COMMENTS = 4


class Header(NamedTuple):
    """``titles`` may be more or fewer than the columns. ``note`` says what was assumed."""

    line: int
    titles: list[str]
    note: str = ""


def titles_of(cells: list[str], shape: Shape) -> list[str] | None:
    """The row's cell for each column, if it can be cut so."""
    if not is_comment(cells) and shape.delimiter != WHITE_SPACE:
        return cells
    text = cells.text if isinstance(cells, Cells) else cells[0]
    if is_comment(cells):
        if cells[0][1:2] == shape.delimiter != WHITE_SPACE:  # A column that is named #.
            return split_line(cells[0], shape.delimiter)
        text = uncommented(text.lstrip()).rjust(len(text))
    elif len(cells) == shape.width and not any(cell.endswith(",") for cell in cells):
        return cells
    return next((split for split in _splits(text, shape) if len(split) == shape.width), None)


def _splits(text: str, shape: Shape) -> Iterator[list[str]]:
    bare = text.strip()
    unled = re.sub(r"^[\w ]{1,15}[:=] *", "", bare)  # As in "Columns: x y".
    for names in (unled, bare) if _LEAD.match(bare) else (bare, unled):
        for sign in (shape.delimiter, ",", ";", "\t", "|"):
            if sign and sign != WHITE_SPACE:
                yield split_line(names, sign)
        yield re.split(r"\s{2,}", names)
        yield split_line(names, WHITE_SPACE)
        yield re.split(r"\s+(?![\s(\[])", names)
    if shape.spans and (titles := titles_over(text, shape.spans)):
        yield titles
    elif shape.delimiter == WHITE_SPACE:
        words = split_line(bare, WHITE_SPACE)
        for i, kinds in enumerate(pairwise(shape.kinds), 1):
            if kinds == (DATE, DATE):  # One name for the day and the time.
                yield [*words[:i], "", *words[i:]]
        if _has_row_names(words, shape, quoted='"' in text):
            yield ["", *words]


def is_names(titles: list[str], shape: Shape) -> bool:
    """Whether words, or numbers such as years, stand over most of the numeric columns."""
    kinds = [kind_of(titles[i]) for i in shape.numeric if i < len(titles)]
    words, numbers = kinds.count(TEXT) + kinds.count(DATE), kinds.count(NUMBER)
    if numbers and _is_numbered(titles, shape):
        return True
    filled = sum(bool(title.strip()) for title in titles)
    is_enough = words >= len(shape.numeric) / 2 and filled >= min(
        2, len(shape.numeric), len(titles)
    )
    is_title = filled == 1 < shape.width and titles[0].strip()
    figures = [titles[i] for i in shape.numeric if i < len(titles) and kind_of(titles[i]) == NUMBER]
    return is_enough and not is_title and words >= 2 * numbers and len(set(figures)) == numbers


def _is_numbered(titles: list[str], shape: Shape) -> bool:
    """Years, or numbers in equal steps, over columns that hold nothing of the sort."""
    named = [i for i in shape.numeric if i < len(titles) and kind_of(titles[i]) == NUMBER]
    values = [abs(value_of(titles[i])) for i in named]
    steps = {round(b - a, 9) for a, b in pairwise(values)}
    if not steps or not (min(steps) > 0 or max(steps) < 0):
        return False
    columns = [shape.values(i) for i in named[:20]]
    if all(_is_year(value) for value in values):
        unlike = [sum(map(_is_year, column)) < 0.8 * len(column) for column in columns]
        is_regular = len(values) > 2 or abs(min(steps)) <= 10
        return (is_regular and sum(unlike) > len(unlike) / 2) or (len(values) > 3 and steps == {1})
    has_words = any(kind_of(title) == TEXT for title in titles)
    if not has_words and steps == {1} and values[0] - named[0] in (-1, 0, 1):
        over_text = len(named) < sum(kind_of(title) == NUMBER for title in titles)
        if over_text or titles[named[0]].startswith("(") or (is_blank(titles[:1]) and named[0]):
            return True
        is_fractional = all(sum(v % 1 > 0 for v in column) > len(column) / 2 for column in columns)
        return is_fractional and all(titles[i].strip().isdecimal() for i in named)
    if any(shape.is_stray(titles[i]) for i in shape.typed[:1]) and len(values) > 2:
        return len(steps) == 1 or shape.kinds[0] == DATE
    outside = (
        sum(v <= value for v in c) in (0, 1, len(c))
        for value, c in zip(values, columns, strict=False)
    )
    return has_words and len(values) > 2 and len(steps) == 1 and all(outside)


def _is_year(value: float) -> bool:
    return 1700 <= value <= 2200 and value % 1 == 0


def is_units(titles: Sequence[str]) -> bool:
    filled = [title.strip() for title in titles if title.strip()]
    return sum(bool(_UNIT.fullmatch(title)) for title in filled) >= len(filled) / 2


def find_header(above: Sequence[Row], shape: Shape) -> Header | None:
    """The lowest row of names, or the one above it where the lower only explains them."""
    comments = [line for line, cells in above if is_comment(cells) and re.search(r"\w", cells[0])]
    rows = [
        Header(line, titles)
        for line, cells in above
        if (not is_comment(cells) or line in comments[-_SEARCHED_COMMENTS:])
        and (titles := titles_of(cells, shape))
        and titles[0] != "TOA5"  # A Campbell logger's line about itself.
    ]
    named = [row for row in rows if is_names(row.titles, shape)]
    named = [row for row in named if row.line not in comments or not _figures(row, shape)]
    named = [row for row in named if not _figures(row, shape)] or named
    plain = [row for row in named if row.line not in comments]
    if not all(is_units(row.titles) for row in plain):
        named = plain
    if not named or (not plain and _listed(above, shape)):
        return _listed(above, shape)
    best, below = named[-1], named[-1]
    for row in reversed(named[:-1]):
        if _outranks(row, best, shape, is_adjacent=below.line - row.line == 1):
            best = row
        below = row
    near = [row.titles for row in rows if abs(row.line - best.line) == 1]
    upper = [row.titles for row in rows if row.line == best.line - 1]
    return best._replace(titles=_completed(best.titles, near, upper, shape))


def _figures(row: Header, shape: Shape) -> bool:
    has_numbers = any(kind_of(title) == NUMBER for title in row.titles)
    return has_numbers and not _is_numbered(row.titles, shape)


def _outranks(upper: Header, lower: Header, shape: Shape, is_adjacent: bool) -> bool:
    high, low = ([t.strip() for t in row.titles if t.strip()] for row in (upper, lower))
    is_rule = not any(re.search(r"\w", title) for title in low)
    is_empty_row = all(t in shape.markers or kind_of(t) == EMPTY for t in low[1:])
    is_near = lower.line - upper.line <= 4
    if is_empty_row or is_rule or (is_units(low) and is_near and not is_units(high)):
        return len(high) >= len(low) - 1
    if len(high) < len(low) or len(set(high)) < len(set(low)) or not is_near:
        return False
    if (len(set(low)) < len(set(high)) and len(set(low)) < len(low)) or kind_of(low[-1]) == NUMBER:
        return True
    if not is_adjacent or high[0].endswith(":"):
        return False
    if len(high) > len(low):
        return shape.delimiter != WHITE_SPACE or bool(shape.spans)
    words_above, words_below = (len(" ".join(row).split()) for row in (high, low))
    # A title seldom fills four or more cells by chance.
    is_wide = shape.delimiter != WHITE_SPACE and len(high) > 3 and words_above <= words_below
    return is_wide or words_below >= 2.5 * words_above or any(t.endswith("?") for t in low)


def _completed(
    titles: list[str], near: list[list[str]], upper: list[list[str]], shape: Shape
) -> list[str]:
    """Gaps take a neighbouring row's words, and repeated names the heading of their group."""
    titles = list(titles)
    for row in near:
        if len(row) == len(titles) and not is_units(row) and not any(map(_is_figure, row)):
            is_title = filled_width(row) == 1 and len(row[0].split()) > 2
            titles = [t if t.strip() or is_title else o for t, o in zip(titles, row, strict=True)]
    for row in upper:
        groups, group = [], ""
        for cell in row:
            groups.append(group := cell.strip() or group)
        joined = [
            f"{group} {title}" if title.strip() and titles.count(title) > 1 else title
            for group, title in zip(groups, titles, strict=False)
        ]
        if len(set(joined)) == len(titles):
            return joined
    return titles


def _is_figure(cell: str) -> bool:
    return kind_of(cell) in (NUMBER, DATE)


def _listed(above: Sequence[Row], shape: Shape) -> Header | None:
    """Names that stand one to a comment, as in ``# Column 2: depth``."""
    found = {
        int(match[1]): (line, match[2])
        for line, cells in above
        if is_comment(cells) and (match := _NUMBERED_NAME.fullmatch(uncommented(cells[0]).strip()))
    }
    if sorted(found) != list(range(1, shape.width + 1)):
        return None
    return Header(found[1][0], [found[i][1] for i in sorted(found)])


def with_row_names(header: Header, shape: Shape, first: list[str]) -> Header:
    """A header that is one name short of every row lacks its first name or its last."""
    quoted = isinstance(first, Cells) and first.text.startswith('"')
    if not _has_row_names(header.titles, shape, quoted):
        return header
    note = f"line {header.line} has a name fewer than the rows have cells, so the first column is"
    return Header(header.line, ["", *header.titles], f"{note} taken for row names, as R writes")


def _has_row_names(titles: list[str], shape: Shape, quoted: bool) -> bool:
    if not len(titles) == filled_width(titles) == shape.width - 1 > 1 or shape.kinds[-1] == EMPTY:
        return False
    labels = [row[0].strip() for row in shape.rows]
    is_whole = all(label.isdecimal() for label in labels)
    if len(set(labels)) < len(labels) or (shape.kinds[0] == NUMBER and not is_whole):
        return False
    if _LABEL_NAME.fullmatch(titles[0].strip()):
        return quoted and (is_whole or shape.kinds[1] != NUMBER or shape.kinds[-1] == NUMBER)
    counts_up = is_whole and int(labels[0]) <= 1 and sorted(labels, key=int) == labels
    return quoted or counts_up or (shape.kinds[-1] == NUMBER and not is_whole)
