"""What one cell holds: a number in either decimal convention, a missing value, a date or text."""

import re
import unicodedata
from functools import lru_cache

MISSING = "nan"
DECIMAL_MARKS = (".", ",")
NUMBER, DATE, TEXT, EMPTY = "ndte"
# The spellings that are worth a short cut.
USUAL_MISSING = frozenset(("", "NA", "N/A", "n/a", "NaN", "NAN", "NULL", "null", "None", *"?-."))

_MISSING_SPELLINGS = {
    *("", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "<na>", "null", "(null)", "none"),
    *("nil", "missing", "unknown", "undefined", "n/d", "n.d.", "nd", "k.a.", "\\n", "(blank)"),
    *("?", ".", "..", "...", "-", "--", "---", "#n/a", "#na", "#nv", "#null!", "#div/0!"),
    *("#value!", "#num!", "#ref!", "#name?", "1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan"),
    *(":", "(na)", "(x)", "(d)", "(s)", "[x]", "[c]", "[z]", "[u]"),
}
_MISSING_FORMS = re.compile(r"\*+|-+|/+|#{3,}|: ?[a-z]{1,3}|: ?@[a-z]")
_WORDS = {"true": "1", "false": "0", "1.#inf": "inf", "-1.#inf": "-inf"}
_WORDS |= {
    sign + word: f"{sign}inf" for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")
}
_PLAIN = str.maketrans(
    {**dict.fromkeys("−–—‐", "-"), "’": "'", **dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a")}
)

_BARE = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_CODES = "usd|eur|gbp|chf|jpy|cny|inr|cad|aud|sek|nok|dkk|pln|czk|brl|kr\\.?|zł|kč|fr\\."
_UNIT = rf"(?:(?:us|[rcas])?\$|[€£¥₹₽₩₪₺₫฿¢%‰]|{_CODES})"
_DRESSED = re.compile(
    rf"([-+]?) ?(?:{_UNIT} ?)?([-+]?)([\d.,][\d.,' ]*?)([ed][-+]?\d+)? ?{_UNIT}?(-?)"
)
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
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᵖʳ⁾"
# Status letters come in alphabetical order. Those that scale a number, as k and m do, are none.
STATUS = re.compile(
    r"[*#†‡]+|\([a-zA-Z]{1,2}\)|\[\w{1,3}\]|[AEPRU]|(?!bn)(?=[a-z])b?c?d?e?f?i?n?p?r?s?u?z?"
)
_MARKED = re.compile(rf"(.*?[\d%])( ?)([^\d\s.,%]+|\[\d+\]|[{_RAISED}]+)")


def _plain(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).translate(_PLAIN).strip().lower()
    # Spreadsheets guard text with ="…" or a leading apostrophe.
    return text.removeprefix("=").strip("\"' ")


@lru_cache(maxsize=1 << 16)
def number(cell: str, decimal: str) -> str | None:
    """The cell as ``float`` reads it, ``MISSING`` for a missing value, and None for other text."""
    if decimal == "." and _BARE.fullmatch(cell):
        return cell
    text = _plain(cell)
    if text in _MISSING_SPELLINGS or _MISSING_FORMS.fullmatch(text):
        return MISSING
    if not cell.isascii() and any(
        sign in _RAISED for sign in cell
    ):  # A footnote's mark is no further digit.
        return None
    if text in _WORDS:
        return _WORDS[text]
    if text.startswith("(") and text.endswith(")"):  # An accountant's negative.
        text = f"-{text[1:-1]}"
    if not (dressed := _DRESSED.fullmatch(text)):
        return None
    outer, inner, body, exponent, trailing = dressed.groups("")
    digits = _DIGITS[decimal].fullmatch(body)
    if not digits or len(sign := outer + inner + trailing) > 1 or not any(digits.groups()):
        return None
    whole, fraction = re.sub(r"\D", "", digits[1]), digits[2]
    return f"{sign}{whole}{'.' + fraction if fraction else ''}{exponent.replace('d', 'e')}"


def without_status(cell: str) -> tuple[str, str]:
    """The value and the status mark of a cell such as ``41.5 p`` or ``7.1*``."""
    if match := _MARKED.fullmatch(cell.strip()):
        value, space, mark = match.groups()
        # 5s and 12A are more often a format and a label.
        is_label = not space and mark.isalpha() and value.isdecimal() and mark not in "epr"
        if (mark[-1] in _RAISED or (STATUS.fullmatch(mark) and not is_label)) and is_number(value):
            return value, mark
    return cell, ""


@lru_cache(maxsize=1 << 16)
def kind_of(cell: str) -> str:
    """``NUMBER``, with or without a status mark, ``DATE``, ``TEXT``, or ``EMPTY`` if missing."""
    if reading := number(cell, ".") or number(cell, ","):
        return EMPTY if reading == MISSING else NUMBER
    return DATE if is_date(cell) else NUMBER if without_status(cell)[1] else TEXT


def value_of(cell: str) -> float:
    """Near enough to compare sizes, before the decimal mark is known. NaN if it is no number."""
    cell = without_status(cell)[0]
    return float(number(cell, ".") or number(cell, ",") or MISSING)


def is_missing(cell: str) -> bool:
    return number(cell, ".") == MISSING


def is_number(cell: str) -> bool:
    return (number(cell, ".") or number(cell, ",")) not in (None, MISSING)


def is_text(cell: str) -> bool:
    return not (number(cell, ".") or number(cell, ","))


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(_plain(cell)) is not None


_SUMS = (
    "(?:sub-? ?|grand )?totals?|sum|summe|zwischensumme|gesamt|insgesamt|zusammen|gesamtergebnis"
    "|totale|totaal|totalt|suma|somme|summa|razem|ogółem|celkem|yhteensä|итого|всего|合计|合計"
)
_MEANS = "means?|averages?|avg|median|mittel|mittelwert|durchschnitt|moyenne|promedio"
_OTHERS = (
    r"min|max|minimum|maximum|sd|std|stdev|st\.? ?dev|std\.? ?dev|standard deviation|variance"
    "|count|n|all|overall|annual|ensemble"
)
# In the syntax that Python and Arrow share. A label is short, and starts or ends with the word.
_SUMS_OR_MEANS = f"(?:{_SUMS}|{_MEANS})"
SUMMARY_PATTERN = (
    rf"(?i)^[ *(]*(?:{_OTHERS}|all [a-z ]{{1,20}}|{_SUMS_OR_MEANS}(?:[ ,:(].{{0,40}})?"
    rf"|[^,]{{1,30}} {_SUMS_OR_MEANS})[ :.*)]*$"
)
_SUMMARY_LABEL = re.compile(SUMMARY_PATTERN)
SUM_OR_MEAN = re.compile(rf"(?i)\W*(?:[^,]+ )?({_SUMS})\W*|\W*(?:[^,]+ )?(?:{_MEANS})\W*")


def is_summary_label(cell: str) -> bool:
    return _SUMMARY_LABEL.match(cell) is not None
