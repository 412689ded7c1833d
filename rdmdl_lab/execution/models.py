"""Fitted methods, kept in ``outputs/cache/models`` so that each is fitted once.

A stored model is a pickle, which can run any code. So it is signed with a key that lies in the
user's own cache folder, and one that came with somebody else's files is never loaded.
"""

import hmac
import math
import pickle
import secrets
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import NamedTemporaryFile

import cloudpickle
from filelock import FileLock

from .._support.files import hash_json, write_atomically
from .._support.terminal import count, notice
from ..catalog.build import BuiltPlugin
from ..conformance import example_pairs
from ..data.storage import cache_dir
from .code_hash import Code, LateDependencies
from .options import Options
from .training import Fold, fit_method

_SIGNATURE_BYTES = 32


@dataclass(frozen=True)
class Fitted:
    """A fitted method, how long its fit took, and what that loaded."""

    method: BuiltPlugin
    seconds: float
    dependencies: LateDependencies
    warning: str = ""


@dataclass(frozen=True)
class _Probe:
    """What a model made of one sample just after its fit: a score, or the name of an exception.

    A fit may have left something in a module or a file, where the pickle does not have it and
    another fold's fit replaces it. The stored model then gives another result, and is not used.
    """

    result: float | str
    tolerance: float = 0.0

    @staticmethod
    def of(model: bytes, time_limit: float | None) -> "_Probe":
        first = _try_model(model, time_limit)
        if isinstance(first, str):
            return _Probe(first)
        # Random draws, or threads that sum in any order, make a score vary by itself.
        others = [_try_model(model, time_limit) for _ in range(2)]
        spread = max(abs(other - first) if isinstance(other, float) else 0 for other in others)
        return _Probe(first, 50 * spread if spread > 0 else 0)

    def matches(self, model: bytes, time_limit: float | None) -> bool:
        if self.result == _Overdue.__name__:
            return True
        result = _try_model(model, time_limit)
        if isinstance(result, str) or isinstance(self.result, str):
            return result in (self.result, _Overdue.__name__)
        return math.isclose(result, self.result, abs_tol=self.tolerance + 1e-12)


@dataclass(frozen=True)
class Model:
    """A method's fit to one fold, and the file that keeps it."""

    fold: Fold
    file: Path
    time_limit: float | None

    @staticmethod
    def of(fold: Fold, method_key: str, options: Options) -> "Model":
        file = options.output_dir / "cache" / "models" / hash_json([method_key, fold.hash])
        return Model(fold, file, options.time_limit)

    def load_or_fit(self, fresh: BuiltPlugin, code: Code) -> Fitted:
        """The stored model if it still holds, and otherwise ``fresh`` after its fit."""
        self.file.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self.file.with_suffix(".lock")):  # Other jobs wait, and then load it.
            if not (stored := self._read()):
                return self._fit(fresh, code)
            seconds, dependencies, probe, model = stored
            with suppress(Exception):  # An object may fail to be unpickled in any way.
                if probe.matches(model, self.time_limit):
                    method = replace(fresh, instance=pickle.loads(model))
                    return Fitted(method, seconds, dependencies)
            return replace(self._fit(fresh, code), warning=_not_kept_warning(fresh))

    def _fit(self, method: BuiltPlugin, code: Code) -> Fitted:
        fold = f", fold {self.fold.number}" if self.fold.number else ""
        notice(f"Fitting {method.plugin.name} on {count(len(self.fold.training), 'pair')}{fold}")
        before, start = _pickle(method), time.perf_counter()
        fit_method(method, self.fold.training)
        seconds, model = time.perf_counter() - start, _pickle(method)
        code.require_unchanged()
        if model is None or model == before:
            return Fitted(method, seconds, code.late_dependencies(), _not_kept_warning(method))
        probe = _Probe.of(model, self.time_limit)
        fitted = Fitted(method, seconds, code.late_dependencies())
        content = pickle.dumps((seconds, fitted.dependencies, probe, model))
        write_atomically(self.file, self._sign(content) + content)
        return fitted

    def _read(self) -> tuple[float, LateDependencies, _Probe, bytes] | None:
        """What ``_fit`` has stored, if this user signed it and its code is unchanged."""
        with suppress(Exception):  # A missing or unusable file only means a new fit.
            stored = self.file.read_bytes()
            signature, content = stored[:_SIGNATURE_BYTES], stored[_SIGNATURE_BYTES:]
            if hmac.compare_digest(signature, self._sign(content)):
                seconds, dependencies, probe, model = pickle.loads(content)
                if dependencies.are_current() and isinstance(probe, _Probe):
                    return seconds, dependencies, probe, model
        return None

    def _sign(self, content: bytes) -> bytes:
        return hmac.digest(_secret_key() + self.file.name.encode(), content, "sha256")


def method_key(method: BuiltPlugin, code: Code, environment: dict[str, str]) -> str:
    """A hash of all that a model depends on, apart from its training pairs.

    The files' paths count, since a pickle names the modules of its own project.
    """
    settings = repr([method.settings, method.recipe.seed])
    return hash_json([settings, code.digest, sorted(code.hashes), environment])


def _pickle(method: BuiltPlugin) -> bytes | None:
    try:
        return cloudpickle.dumps(method.instance)
    except Exception:  # An object may refuse to be pickled in any way.
        return None


def _not_kept_warning(method: BuiltPlugin) -> str:
    return (
        f"{method.label} is fitted again for each job, since its fit() leaves no picklable model "
        "on self, or only part of one; state in a class or a module can carry pairs between folds"
    )


def _try_model(model: bytes, time_limit: float | None) -> float | str:
    """A copy's score for an example pair, or the name of its exception."""
    pair = example_pairs()[0]
    try:
        method = pickle.loads(model)
        with _interrupt_after(time_limit):
            score = float(method.score(pair.x.copy(), pair.y.copy()))
    except (Exception, SystemExit, _Overdue) as error:
        return type(error).__name__
    return score if math.isfinite(score) else repr(score)


class _Overdue(BaseException):
    """Raised inside a plugin that takes too long. Its ``except Exception`` does not catch it."""


@contextmanager
def _interrupt_after(seconds: float | None) -> Iterator[None]:
    """A time limit within this process, where the system and the thread allow one."""

    def interrupt(*arguments: object) -> None:
        raise _Overdue

    is_main = threading.current_thread() is threading.main_thread()
    if seconds is None or not is_main or not hasattr(signal, "setitimer"):
        yield
        return
    handler = signal.signal(signal.SIGALRM, interrupt)
    timer = signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e6))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)


def _secret_key() -> bytes:
    file = cache_dir() / "model-key"
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(file.with_suffix(".lock")):
            if not file.exists():
                with NamedTemporaryFile(dir=file.parent, delete=False) as new:  # Only its owner's.
                    new.write(secrets.token_bytes(32))
                Path(new.name).replace(file)
    return file.read_bytes()
