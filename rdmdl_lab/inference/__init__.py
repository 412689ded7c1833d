"""The direction of cause and effect in the user's own data: ``ask`` and ``infer``."""

from .answer import Answer, Vote
from .api import InferRunner, build_method, infer
from .asking import ask
from .association import Association
from .verdict import Stability, Verdict

Judge = InferRunner  # Its name in earlier releases.

__all__ = [
    "Answer",
    "Association",
    "Judge",
    "Stability",
    "Verdict",
    "Vote",
    "ask",
    "build_method",
    "infer",
]
