"""Find the header among the rows above the data, and match its names to the columns."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..cells import DATE, EMPTY, NUMBER, TEXT, approximate_value, cell_kind
from ..model import Row
from ..rows import LineCells, filled_width, is_blank, is_comment
from .column_types import ColumnTypes
from .splitting import WHITE_SPACE, names_over_spans, split_line, strip_comment_mark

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
# Typical names of a label column. A header that starts with one is not missing its first name.
_LABEL_NAME = re.compile(
    r"(?i)(.*[ _.])?(id|no|nr|n|#|index|row|obs|name|label|key|code|site|station|sample|subject"
    r"|country|region|city|date|datum|time|timestamp|day|month|year)"
)
_NUMBERED_NAME = re.compile(r"(?i)(?:col(?:umn)?\.? *)?(\d+) *[-:.)= ] *([^\d\s].*?)(?:  .*|\s*)")
_NAMES_LABEL = re.compile(r"(?i)(columns?|fields?|names|variables|header|format) ?[:=]")
_SEARCHED_COMMENTS = 4


class Header(NamedTuple):
    """A header line. It may have more or fewer ``titles`` than there are columns."""

    line: int
    titles: list[str]
    note: str = ""


def split_names(cells: list[str], types: ColumnTypes) -> list[str] | None:
    """Split a row or a comment into a name for each column, or return None."""
    if not is_comment(cells) and types.delimiter != WHITE_SPACE:
        return cells
    text = cells.text if isinstance(cells, LineCells) else cells[0]
    if is_comment(cells):
        if cells[0][1:2] == types.delimiter != WHITE_SPACE:  # A column that is named #.
            return split_line(cells[0], types.delimiter)
        text = strip_comment_mark(text.lstrip()).rjust(len(text))
    elif len(cells) == types.width and not any(cell.endswith(",") for cell in cells):
        return cells
    return next(
        (split for split in _candidate_splits(text, types) if len(split) == types.width), None
    )


def _candidate_splits(text: str, types: ColumnTypes) -> Iterator[list[str]]:
    """Yield the ways to split a line into names, the likeliest first."""
    bare = text.strip()
    without_label = re.sub(r"^[\w ]{1,15}[:=] *", "", bare)  # As in "Columns: x y".
    for names in (without_label, bare) if _NAMES_LABEL.match(bare) else (bare, without_label):
        for delimiter in (types.delimiter, ",", ";", "\t", "|"):
            if delimiter and delimiter != WHITE_SPACE:
                yield split_line(names, delimiter)
        yield re.split(r"\s{2,}", names)
        yield split_line(names, WHITE_SPACE)
        yield re.split(r"\s+(?![\s(\[])", names)
    if types.spans and (titles := names_over_spans(text, types.spans)):
        yield titles
    elif types.delimiter == WHITE_SPACE:
        words = split_line(bare, WHITE_SPACE)
        for i, kinds in enumerate(pairwise(types.kinds), 1):
            if kinds == (DATE, DATE):  # One name for the day and the time.
                yield [*words[:i], "", *words[i:]]
        if _has_row_names(words, types, quoted='"' in text):
            yield ["", *words]


def looks_like_header(titles: list[str], types: ColumnTypes) -> bool:
    """Whether most numeric columns have a word above them, or a numeric name such as a year."""
    kinds = [cell_kind(titles[i]) for i in types.numeric if i < len(titles)]
    words, numbers = kinds.count(TEXT) + kinds.count(DATE), kinds.count(NUMBER)
    if numbers and _has_numeric_names(titles, types):
        return True
    filled = sum(bool(title.strip()) for title in titles)
    needed = min(2, len(types.numeric), len(titles))
    is_enough = words >= len(types.numeric) / 2 and filled >= needed
    is_title = filled == 1 < types.width and titles[0].strip()
    numerals = [
        titles[i] for i in types.numeric if i < len(titles) and cell_kind(titles[i]) == NUMBER
    ]
    return is_enough and not is_title and words >= 2 * numbers and len(set(numerals)) == numbers


def _has_numeric_names(titles: list[str], types: ColumnTypes) -> bool:
    """Whether the numbers are years or evenly spaced, and unlike the values below them."""
    positions = [i for i in types.numeric if i < len(titles) and cell_kind(titles[i]) == NUMBER]
    values = [abs(approximate_value(titles[i])) for i in positions]
    steps = {round(b - a, 9) for a, b in pairwise(values)}
    if not steps or not (min(steps) > 0 or max(steps) < 0):
        return False
    columns = [types.values(i) for i in positions[:20]]
    if all(_is_year(value) for value in values):
        unlike = [not _holds_years(column) for column in columns]
        is_regular = len(values) > 2 or abs(min(steps)) <= 10
        return (is_regular and sum(unlike) > len(unlike) / 2) or (len(values) > 3 and steps == {1})
    has_words = any(cell_kind(title) == TEXT for title in titles)
    # Such as 0, 1, 2 or 1, 2, 3, possibly after a column of row names.
    counts_the_columns = steps == {1} and abs(values[0] - positions[0]) in (0, 1)
    if counts_the_columns and not has_words:
        over_text = len(positions) < sum(cell_kind(title) == NUMBER for title in titles)
        if (
            over_text
            or titles[positions[0]].startswith("(")
            or (is_blank(titles[:1]) and positions[0])
        ):
            return True
        is_fractional = all(sum(v % 1 > 0 for v in column) > len(column) / 2 for column in columns)
        return is_fractional and all(titles[i].strip().isdecimal() for i in positions)
    if any(types.is_unexpected_text(titles[i]) for i in types.typed[:1]) and len(values) > 2:
        return len(steps) == 1 or types.kinds[0] == DATE
    outside = (
        sum(v <= value for v in c) in (0, 1, len(c))
        for value, c in zip(values, columns, strict=False)
    )
    return has_words and len(values) > 2 and len(steps) == 1 and all(outside)


def _is_year(value: float) -> bool:
    return 1700 <= value <= 2200 and value % 1 == 0


def looks_like_units(titles: Sequence[str]) -> bool:
    filled = [title.strip() for title in titles if title.strip()]
    return sum(bool(_UNIT.fullmatch(title)) for title in filled) >= len(filled) / 2


def find_header(above: Sequence[Row], types: ColumnTypes) -> Header | None:
    """Find the lowest row of names, or a row above it if that one holds units or descriptions."""
    comments = [line for line, cells in above if is_comment(cells) and re.search(r"\w", cells[0])]
    rows = [
        Header(line, titles)
        for line, cells in above
        if (not is_comment(cells) or line in comments[-_SEARCHED_COMMENTS:])
        and (titles := split_names(cells, types))
        and titles[0] != "TOA5"  # A Campbell logger's line about itself.
    ]
    rows = [_keep_leading_symbol(row, above, types) for row in rows]
    candidates = _header_candidates(rows, comments, types)
    uncommented = [row for row in candidates if row.line not in comments]
    if not all(looks_like_units(row.titles) for row in uncommented):
        candidates = uncommented
    if not candidates or (not uncommented and _header_from_comment_list(above, types)):
        return _header_from_comment_list(above, types)
    best = below = candidates[-1]
    for row in reversed(candidates[:-1]):
        if _is_better_header(row, best, types, is_adjacent=below.line - row.line == 1):
            best = row
        below = row
    near = [row.titles for row in rows if abs(row.line - best.line) == 1]
    upper = [row.titles for row in rows if row.line == best.line - 1]
    if any(_is_full_header(titles, best.titles, types) for titles in upper):
        line = best.line - 1
        best = best._replace(note=f"if the names are on line {line}, give --header-line {line}")
    return best._replace(titles=_complete_names(best.titles, near, upper, types))


def _header_candidates(rows: list[Header], comments: list[int], types: ColumnTypes) -> list[Header]:
    """The rows that could hold the names. ``comments`` are the line numbers of comments."""
    candidates = [row for row in rows if looks_like_header(row.titles, types)]
    # Prefer rows that do not begin with one of the data's own labels.
    candidates = [row for row in candidates if not types.has_data_label(row.titles)] or candidates
    # A comment with numbers like the data's is a row that was commented out, and never a header.
    candidates = [
        row for row in candidates if row.line not in comments or not _has_data_numbers(row, types)
    ]
    if not candidates:
        candidates = [row for row in rows[-1:] if _has_words_and_years(row.titles, types)]
    # Any other row with such numbers is the header only if there is no better one.
    return [row for row in candidates if not _has_data_numbers(row, types)] or candidates


def _is_full_header(titles: list[str], chosen: list[str], types: ColumnTypes) -> bool:
    """Whether a delimited row could name the columns just as well as the chosen one."""
    is_full = len(set(filter(str.strip, titles))) == len(chosen) and types.delimiter != WHITE_SPACE
    return is_full and titles != chosen and not any(map(_is_number_or_date, titles))


def _keep_leading_symbol(header: Header, above: Sequence[Row], types: ColumnTypes) -> Header:
    """Keep the symbol of a first name such as ``% fat`` or ``# of visits``: it marks no comment."""
    comments = {line: cells[0] for line, cells in above if is_comment(cells)}
    text = comments.get(header.line)
    if not text or types.delimiter in (None, WHITE_SPACE):
        return header
    is_only_percent = text[0] == "%" and sum(other[0] == "%" for other in comments.values()) == 1
    titles = split_line(text, types.delimiter or "")
    if len(titles) == types.width and (is_only_percent or re.match(r"(?i)[#%] ?(of|per) ", text)):
        return header._replace(titles=titles)
    return header


def _has_words_and_years(titles: list[str], types: ColumnTypes) -> bool:
    """Whether each numeric column is under a word, or under a year while it holds no years."""
    if len(titles) != types.width or not any(cell_kind(title) == TEXT for title in titles):
        return False
    return all(
        types.is_unexpected_text(titles[i])
        or (_is_year(approximate_value(titles[i])) and not _holds_years(types.values(i)))
        for i in types.numeric
    )


def _holds_years(values: list[float]) -> bool:
    return sum(map(_is_year, values)) >= 0.8 * len(values)


def _has_data_numbers(row: Header, types: ColumnTypes) -> bool:
    has_numbers = any(cell_kind(title) == NUMBER for title in row.titles)
    return has_numbers and not _has_numeric_names(row.titles, types)


def _is_better_header(upper: Header, lower: Header, types: ColumnTypes, is_adjacent: bool) -> bool:
    """Whether the upper of two rows holds the names, and the lower only describes them."""
    upper_names, lower_names = (
        [t.strip() for t in row.titles if t.strip()] for row in (upper, lower)
    )
    is_rule = not any(re.search(r"\w", title) for title in lower_names)
    is_empty_row = all(t in types.markers or cell_kind(t) == EMPTY for t in lower_names[1:])
    is_near = lower.line - upper.line <= 4
    if (
        is_empty_row
        or is_rule
        or (looks_like_units(lower_names) and is_near and not looks_like_units(upper_names))
    ):
        return len(upper_names) >= len(lower_names) - 1
    if (
        len(upper_names) < len(lower_names)
        or len(set(upper_names)) < len(set(lower_names))
        or not is_near
    ):
        return False
    if (
        len(set(lower_names)) < len(set(upper_names)) and len(set(lower_names)) < len(lower_names)
    ) or cell_kind(lower_names[-1]) == NUMBER:
        return True
    if not is_adjacent or upper_names[0].endswith(":"):
        return False
    if len(upper_names) > len(lower_names):
        return types.delimiter != WHITE_SPACE or bool(types.spans)
    words_above, words_below = (len(" ".join(row).split()) for row in (upper_names, lower_names))
    # A title seldom fills four or more cells by chance.
    is_wide = types.delimiter != WHITE_SPACE and len(upper_names) > 3 and words_above <= words_below
    return is_wide or words_below >= 2.5 * words_above or any(t.endswith("?") for t in lower_names)


def _complete_names(
    titles: list[str], near: list[list[str]], upper: list[list[str]], types: ColumnTypes
) -> list[str]:
    """Fill blank names from adjacent rows, and prefix repeated ones with their group heading."""
    titles = list(titles)
    for row in near:
        if (
            len(row) == len(titles)
            and not looks_like_units(row)
            and not any(map(_is_number_or_date, row))
        ):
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


def _is_number_or_date(cell: str) -> bool:
    return cell_kind(cell) in (NUMBER, DATE)


def _header_from_comment_list(above: Sequence[Row], types: ColumnTypes) -> Header | None:
    """Read names given one to a comment line, as in ``# Column 2: depth``."""
    found = {
        int(match[1]): (line, match[2])
        for line, cells in above
        if is_comment(cells)
        and (match := _NUMBERED_NAME.fullmatch(strip_comment_mark(cells[0]).strip()))
    }
    if sorted(found) != list(range(1, types.width + 1)):
        return None
    return Header(found[1][0], [found[i][1] for i in sorted(found)])


def add_row_name_column(header: Header, types: ColumnTypes, first: list[str]) -> Header:
    """Add a blank first name if the header is one short because the rows start with R row names."""
    quoted = isinstance(first, LineCells) and first.text.startswith('"')
    if not _has_row_names(header.titles, types, quoted):
        return header
    note = f"line {header.line} has a name fewer than the rows have cells, so the first column is"
    return Header(header.line, ["", *header.titles], f"{note} taken for row names, as R writes")


def _has_row_names(titles: list[str], types: ColumnTypes, quoted: bool) -> bool:
    if not len(titles) == filled_width(titles) == types.width - 1 > 1 or types.kinds[-1] == EMPTY:
        return False
    labels = [row[0].strip() for row in types.rows]
    is_whole = all(label.isdecimal() for label in labels)
    if len(set(labels)) < len(labels) or (types.kinds[0] == NUMBER and not is_whole):
        return False
    if _LABEL_NAME.fullmatch(titles[0].strip()):
        return quoted and (is_whole or types.kinds[1] != NUMBER or types.kinds[-1] == NUMBER)
    counts_up = is_whole and int(labels[0]) <= 1 and sorted(labels, key=int) == labels
    return quoted or counts_up or (types.kinds[-1] == NUMBER and not is_whole)
