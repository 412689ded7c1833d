from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import Pair, register
from rdmdl_lab.numerics.floats import unit_interval
from rdmdl_lab.settings import require

# The standard deviations of the waves' frequencies.
_SCALES = (0.15, 1.5, 15.0)
_ROWS_AT_ONCE = 256


@register("method", "rcc")
@dataclass
class Rcc:
    """RCC: a random forest on the mean embeddings of x, y and (x, y), trained on labelled pairs.

    A feature is the mean over the standardised rows of cos(frequency · value + phase), for a
    random wave. The forest learns from each training pair both ways round. The score is its
    probability of x → y for (x, y), less that for (y, x).

    The paper's sizes are ``method.waves=333 method.trees=500`` with
    ``'train=generated family=rcc count=10000 size=1000'``.

    Data type: continuous numbers.
    Assumptions: the pair is like the training pairs.

    Parameters
    ----------
    waves
        The number of waves for each of three scales, in each of the three embeddings.
    trees
        The number of trees.
    seed
        Draws the waves and the forest.

    References
    ----------
    Lopez-Paz, Muandet, Schölkopf and Tolstikhin, "Towards a learning theory of cause-effect
    inference", ICML 2015.
    """

    default_train: ClassVar[str] = "generated family=rcc count=3000 size=500"

    waves: int = 100
    trees: int = 200
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.waves >= 1 and self.trees >= 1, "waves and trees must be 1 or more")
        require(0 <= self.seed < 2**32, "seed must be from 0 to 2^32 - 1")
        random, scales = np.random.default_rng(self.seed), np.repeat(_SCALES, self.waves)
        frequencies = random.normal(size=(2, 3, len(scales))) * scales
        frequencies[1, 0] = frequencies[0, 1] = 0  # One embedding sees only x, and one only y.
        # Single precision is ample for these means, and its cosine is several times faster.
        self.frequencies = frequencies.reshape(2, -1).astype(np.float32)
        self.phases = random.uniform(0, 2 * np.pi, 3 * len(scales)).astype(np.float32)

    def fit(self, pairs: list[Pair]) -> None:
        from sklearn.ensemble import RandomForestClassifier

        features = [self.features(*xy) for p in pairs for xy in ((p.x, p.y), (p.y, p.x))]
        truths = [truth for pair in pairs for truth in (pair.truth, -pair.truth)]
        weights = np.repeat([pair.weight for pair in pairs], 2)
        self.forest = RandomForestClassifier(self.trees, random_state=self.seed)
        self.forest.fit(features, truths, sample_weight=weights)

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        forward, backward = self.forest.predict_proba([self.features(x, y), self.features(y, x)])
        return float(forward[1] - backward[1])

    def features(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        order = np.lexsort((y, x))  # The order of the rows must not reach the last digits.
        points = np.column_stack([unit_interval(x[order]), unit_interval(y[order])])
        points = ((points - points.mean(axis=0)) / points.std(axis=0)).astype(np.float32)
        total = np.zeros(len(self.phases))
        for start in range(0, len(points), _ROWS_AT_ONCE):
            angles = points[start : start + _ROWS_AT_ONCE] @ self.frequencies + self.phases
            total += np.cos(angles).sum(axis=0)
        return total / len(points)
