"""Missing-value codes that a file's own comments declare."""

import re
from collections.abc import Sequence

import numpy as np

from .._support.terminal import count
from .missing import spelled
from .model import Column, Row

_ABSENCE = re.compile(
    r"(?i)missing|no[ _-]?data|fill[ _]?val|not (?:available|measured|recorded)|unavailable"
    r"|undefined|invalid|bad[ _]?(?:flag|val|data)|\bnull|\bn/?a\b|fehl|manquant|faltante|ontbre"
)
# Such a line has other numbers too, so a code is negative, all nines, or stands by an = or a colon.
_CODE = re.compile(
    r"(?<![\w.])(?:-\d+(?:\.\d+)?(?:e[-+]?\d+)?|9\.?9[.9]*0*|\d(?:\.\d*)?e\+?[23]\d)(?![\w%]|\.\d)"
    r"|(?<=[=:] )\d+(?:\.\d+)?(?=\W*$)|(?<==)\d+(?:\.\d+)?(?=\W*$)"
    r"|(?<![\w.-])\d+(?= ?= ?(?:miss|no))",
    re.IGNORECASE,
)


def declared_code_notices(prose: Sequence[Row], columns: Sequence[Column], unit: str) -> list[str]:
    """One for each declared code that is still among the numbers."""
    codes: dict[float, int] = {}
    for line, cells in prose:
        text = " ".join(cells)[:1000]
        if _ABSENCE.search(text):
            for code in _CODE.findall(re.sub(r"(?<=9),(?=9)", ".", text)):
                if code.count(".") < 2 or code.endswith("."):
                    codes.setdefault(float(code.rstrip(".")), line)
    notices = []
    for code, line in list(codes.items())[:20]:
        counts = {column.name: int(np.count_nonzero(column.values == code)) for column in columns}
        found = [f"{name} in {count(n, 'row')}" for name, n in counts.items() if n]
        if found:
            notices.append(
                f"{unit} {line} declares {spelled(code)} a missing value, and it is read as a "
                f"number: {', '.join(found[:5] + ['…'] * (len(found) > 5))}; "
                f"give --missing={spelled(code)}"
            )
    return notices
