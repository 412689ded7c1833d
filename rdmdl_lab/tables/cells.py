"""Classify and parse one cell: a number, a missing value, a date or text."""

import re
import unicodedata
from functools import lru_cache

MISSING = "nan"
DECIMAL_MARKS = (".", ",")
NUMBER, DATE, TEXT, EMPTY = "ndte"
# The spellings of a missing value that the fast paths recognise.
COMMON_MISSING = frozenset(("", "NA", "N/A", "n/a", "NaN", "NAN", "NULL", "null", "None", *"?-."))

_MISSING_SPELLINGS = {
    *("", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "<na>", "null", "(null)", "none"),
    *("nil", "missing", "unknown", "undefined", "n/d", "n.d.", "nd", "k.a.", "\\n", "(blank)"),
    *("?", ".", "..", "...", "-", "--", "---", "#n/a", "#na", "#nv", "#null!", "#div/0!"),
    *("#value!", "#num!", "#ref!", "#name?", "1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan"),
    *(":", "(na)", "(x)", "(d)", "(s)", "[x]", "[c]", "[z]", "[u]"),
}
_MISSING_PATTERNS = re.compile(r"\*+|-+|/+|#{3,}|: ?[a-z]{1,3}|: ?@[a-z]")
BOOLEANS = {"true": "1", "false": "0"}
_NUMBER_WORDS = {**BOOLEANS, "1.#inf": "inf", "-1.#inf": "-inf"}
_NUMBER_WORDS |= {
    sign + word: f"{sign}inf" for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")
}
_ASCII_EQUIVALENTS = str.maketrans(
    {**dict.fromkeys("−–—‐", "-"), "’": "'", **dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a")}
)

_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_CURRENCY_CODES = "usd|eur|gbp|chf|jpy|cny|inr|cad|aud|sek|nok|dkk|pln|czk|brl|kr\\.?|zł|kč|fr\\."
_SYMBOL = rf"(?:(?:us|[rcas])?\$|[€£¥₹₽₩₪₺₫฿¢%‰]|{_CURRENCY_CODES})"
_FORMATTED_NUMBER = re.compile(
    rf"([-+]?) ?(?:{_SYMBOL} ?)?([-+]?)([\d.,][\d.,' ]*?)([ed][-+]?\d+)? ?{_SYMBOL}?(-?)"
)
_ACCOUNTING_NEGATIVE = re.compile(rf"({_SYMBOL})? *\((.*)\) *({_SYMBOL})?")
_ACCOUNTING_ZERO = re.compile(rf"(?!.*[%‰])(?:{_SYMBOL} *-|- *{_SYMBOL})")
_WITH_UNIT = re.compile(r"(.*?\d) ?((?:[°º] ?)?[^\W\d_][^\s\d,;:]{0,11}[23]?(?: [a-zA-Z]{1,6})?|°)")
_DIGITS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}})"
        rf"(?:{re.escape(mark)}(\d*))?"
    )
    for mark, other in ((".", ","), (",", r"\."))
}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    rf"(?:\d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}}|\d{{4}}-\d\d|\d{{1,2}}:\d\d"
    rf"|\d{{4}}(?:[- ]?q[1-4]|-?m\d\d)|\d{{1,2}}[- ]?{_MONTH}[- ]?\d+|{_MONTH}[- ]\d+,?)"
    r"(?:[t :][-+\d:.,a-z ]*)?"
)
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᵖʳ⁾"
# Agencies list status letters alphabetically. k, m and bn scale a number, so they are left out.
STATUS_MARK = re.compile(
    r"[*#†‡]+|\([a-zA-Z]{1,2}\)|\[\w{1,3}\]|[AEPRU]|(?!bn)(?=[a-z])b?c?d?e?f?i?n?p?r?s?u?z?"
)
_MARKED_NUMBER = re.compile(rf"(.*?[\d%])( ?)([^\d\s.,%]+|\[\d+\]|[{_SUPERSCRIPTS}]+)")


def _normalize(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).translate(_ASCII_EQUIVALENTS).strip().lower()
    # Spreadsheets guard text with ="…" or a leading apostrophe.
    return text.removeprefix("=").strip("\"' ")


@lru_cache(maxsize=1 << 16)
def parse_number(cell: str, decimal: str) -> str | None:
    """Rewrite a cell in the form that ``float`` accepts.

    Parameters
    ----------
    cell
        Text such as ``"$1,234.50"``, ``"(12)"`` or ``"1.234,5"``.
    decimal
        The decimal mark, ``"."`` or ``","``.

    Returns
    -------
    str or None
        The number, ``MISSING`` for a missing value, or None for other text.
    """
    if decimal == "." and _PLAIN_NUMBER.fullmatch(cell):
        return cell
    text = _normalize(cell)
    if text in _MISSING_SPELLINGS or _MISSING_PATTERNS.fullmatch(text):
        return MISSING
    if not cell.isascii() and any(sign in _SUPERSCRIPTS for sign in cell):
        return None  # Normalising turned the footnote mark in 12¹ into a digit.
    if text in _NUMBER_WORDS:
        return _NUMBER_WORDS[text]
    if _ACCOUNTING_ZERO.fullmatch(text):
        return "0"
    if negative := _ACCOUNTING_NEGATIVE.fullmatch(text):
        text = "-" + "".join(part.strip() for part in negative.groups(""))
    if not (parts := _FORMATTED_NUMBER.fullmatch(" ".join(text.split()))):
        return None
    outer, inner, body, exponent, trailing = parts.groups("")
    digits = _DIGITS[decimal].fullmatch(body)
    if not digits or len(sign := outer + inner + trailing) > 1 or not any(digits.groups()):
        return None
    whole, fraction = re.sub(r"\D", "", digits[1]), digits[2]
    return f"{sign}{whole}{'.' + fraction if fraction else ''}{exponent.replace('d', 'e')}"


number = parse_number  # Its name in earlier releases.


def split_status_mark(cell: str) -> tuple[str, str]:
    """Split ``41.5 p`` or ``7.1*`` into the value and the mark, which may be empty."""
    if match := _MARKED_NUMBER.fullmatch(cell.strip()):
        value, space, mark = match.groups()
        is_footnote = mark[-1] in _SUPERSCRIPTS and not re.match("[a-zA-Zµ]", mark)  # Not m².
        # 5s is usually a format code and 12A a label.
        is_label = not space and mark.isalpha() and value.isdecimal() and mark not in "epr"
        if (is_footnote or (STATUS_MARK.fullmatch(mark) and not is_label)) and is_number(value):
            return value, mark
    return cell, ""


def split_unit(cell: str) -> tuple[str, str]:
    """Split ``23.7 kg`` into the number and the unit, which may be empty. Plurals lose their s."""
    match = _WITH_UNIT.fullmatch(" ".join(cell.split()))
    if not match or not is_number(match[1]):
        return cell, ""
    return match[1], re.sub(r"(?<=[a-z]{2})s$", "", match[2])


@lru_cache(maxsize=1 << 16)
def cell_kind(cell: str) -> str:
    """Classify a cell as ``NUMBER``, ``DATE``, ``TEXT`` or ``EMPTY``, under either decimal mark."""
    if reading := parse_number(cell, ".") or parse_number(cell, ","):
        return EMPTY if reading == MISSING else NUMBER
    if is_date(cell):
        return DATE
    return NUMBER if split_status_mark(cell)[1] else TEXT


def approximate_value(cell: str) -> float:
    """The cell's value before the decimal mark is known, or NaN if it is not a number."""
    cell = split_status_mark(cell)[0]
    return float(parse_number(cell, ".") or parse_number(cell, ",") or MISSING)


def is_missing(cell: str) -> bool:
    """Whether the cell is blank or a spelling of a missing value, such as ``n/a``."""
    return parse_number(cell, ".") == MISSING


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return (parse_number(cell, ".") or parse_number(cell, ",")) not in (None, MISSING)


def is_quantity(cell: str) -> bool:
    """Whether the cell is a number, with or without a unit."""
    return is_number(split_unit(cell)[0])


def is_text(cell: str) -> bool:
    return not (parse_number(cell, ".") or parse_number(cell, ","))


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(_normalize(cell)) is not None


_SUMS = (
    "(?:sub-? ?|grand )?totals?|sum|summe|zwischensumme|gesamt|insgesamt|zusammen|gesamtergebnis"
    "|totale|totaal|totalt|suma|somme|summa|razem|ogółem|celkem|yhteensä|итого|всего|合计|合計"
)
_MEANS = "means?|averages?|avg|median|mittel|mittelwert|durchschnitt|moyenne|promedio"
_STATISTICS = (
    r"min|max|minimum|maximum|sd|std|stdev|st\.? ?dev|std\.? ?dev|standard deviation|variance"
    "|count|n|all|overall|annual|ensemble"
)
# A short label that starts or ends with the word. Arrow runs this pattern too, so it is RE2 syntax.
_SUMS_OR_MEANS = f"(?:{_SUMS}|{_MEANS})"
SUMMARY_PATTERN = (
    rf"(?i)^[ *(]*(?:{_STATISTICS}|all [a-z ]{{1,20}}|{_SUMS_OR_MEANS}(?:[ ,:(].{{0,40}})?"
    rf"|[^,]{{1,30}} {_SUMS_OR_MEANS})[ :.*)]*$"
)
_SUMMARY_LABEL = re.compile(SUMMARY_PATTERN)
SUM_OR_MEAN = re.compile(rf"(?i)\W*(?:[^,]+ )?({_SUMS})\W*|\W*(?:[^,]+ )?(?:{_MEANS})\W*")


def is_summary_label(cell: str) -> bool:
    """Whether the cell is a label such as ``Total``, ``Mean`` or ``SD``."""
    return _SUMMARY_LABEL.match(cell) is not None
