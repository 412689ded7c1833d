"""The files that ``rdmdl-lab plugins new`` writes: a working plugin of each kind."""

from ..kinds import KINDS
from ..registry import check_name

_FILE = """\
from dataclasses import dataclass

import numpy as np

from rdmdl_lab import {imports}


@register("{kind}", "{name}")
@dataclass{options}
class {class_name}:
{body}"""

_TRAINED_METHOD = '''\
    """A linear classifier on how well a polynomial fits in each direction."""

    default_train = "generated"  # Used if there is no train= on the command line.

    degree: int = 5

    def fit(self, pairs: list[Pair]) -> None:
        design = np.array([self._features(pair.x, pair.y) for pair in pairs])
        self.coefficients = np.linalg.lstsq(design, [pair.truth for pair in pairs])[0]

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        return self._features(x, y) @ self.coefficients

    def _features(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self._misfit(y, x) - self._misfit(x, y)

    def _misfit(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The residuals' variance, and how much their size depends on x."""
        x, y = (x - x.mean()) / x.std(), (y - y.mean()) / y.std()
        design = np.vander(np.tanh(x), self.degree + 1)
        sizes = np.abs(y - design @ np.linalg.lstsq(design, y)[0])
        trend = design @ np.linalg.lstsq(design, sizes)[0]
        return np.log(1e-3 + np.array([np.mean(sizes**2), trend.var()]))
'''


def plugin_source(kind: str, name: str, is_trained: bool = False) -> str:
    """The source code of a new plugin."""
    check_name(kind, name)
    class_name = "".join(word.capitalize() for word in name.replace("-", "_").split("_"))
    if not class_name.isidentifier() or class_name in ("None", "Pair"):
        class_name = f"Plugin{class_name}"
    body = _TRAINED_METHOD if is_trained else KINDS[kind].template
    imports = "Pair, register" if "Pair" in body else "register"
    return _FILE.format(
        imports=imports,
        kind=kind,
        name=name,
        class_name=class_name,
        body=body,
        options="" if is_trained else "(frozen=True)",
    )
