"""Which causes which? Bivariate causal discovery by minimum description length."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _aliases
from .usercode import loaded as _loaded

if TYPE_CHECKING:
    from .api.pairs import load_pairs
    from .api.results import Results, load
    from .api.sweep import sweep
    from .contracts import (
        Cause,
        Conditional,
        Dataset,
        Detailed,
        Distortion,
        Method,
        MethodBuilder,
        Metric,
        Pair,
        Perturbation,
        Scaling,
        Terms,
    )
    from .inference import Answer, Verdict, ask, build_method, infer
    from .registry import register

__all__ = [
    "Answer",
    "Cause",
    "Conditional",
    "Dataset",
    "Detailed",
    "Distortion",
    "Method",
    "MethodBuilder",
    "Metric",
    "Pair",
    "Perturbation",
    "Results",
    "Scaling",
    "Terms",
    "Verdict",
    "ask",
    "build_method",
    "infer",
    "load",
    "load_pairs",
    "register",
    "sweep",
]

_HOMES = {
    "Answer": "inference",
    "Results": "api.results",
    "Verdict": "inference",
    "ask": "inference",
    "build_method": "inference",
    "infer": "inference",
    "load": "api.results",
    "load_pairs": "api.pairs",
    "register": "registry",
    "sweep": "api.sweep",
}

_aliases.install()
_loaded.install()


def __getattr__(name: str) -> Any:
    # Lazy, so that the command line can limit BLAS threads before NumPy loads.
    if name in _aliases.MOVED:
        return import_module(f".{name}", __name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES.get(name, 'contracts')}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
