"""Asking about one pair of variables."""

from .answer import Answer, Vote
from .api import Judge, build_method, infer
from .asking import ask
from .verdict import Stability, Verdict

__all__ = ["Answer", "Judge", "Stability", "Verdict", "Vote", "ask", "build_method", "infer"]
