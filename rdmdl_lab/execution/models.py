"""Fitted methods, kept in ``outputs/cache/models`` so that each is fitted once.

A stored model is a pickle, which can run any code. So it is signed with a key that lies in the
user's own cache folder, and one that came with somebody else's files is never loaded.
"""

import hmac
import pickle
import secrets
import time
from contextlib import suppress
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
class Model:
    """A method's fit to one fold, and the file that keeps it."""

    fold: Fold
    file: Path

    @staticmethod
    def of(fold: Fold, method_key: str, output_dir: Path) -> "Model":
        return Model(fold, output_dir / "cache" / "models" / hash_json([method_key, fold.hash]))

    def load_or_fit(self, fresh: BuiltPlugin, code: Code) -> Fitted:
        """The stored model if it still holds, and otherwise ``fresh`` after its fit."""
        self.file.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self.file.with_suffix(".lock")):  # Other jobs wait, and then load it.
            return self._load(fresh) or self._fit(fresh, code)

    def _fit(self, method: BuiltPlugin, code: Code) -> Fitted:
        fold = f", fold {self.fold.number}" if self.fold.number else ""
        notice(f"Fitting {method.plugin.name} on {count(len(self.fold.training), 'pair')}{fold}")
        before, start = _pickle(method), time.perf_counter()
        fit_method(method, self.fold.training)
        seconds, model = time.perf_counter() - start, _pickle(method)
        code.require_unchanged()
        if model is None or model == before:
            warning = (
                f"{method.label} is fitted again for each job, since its fit() leaves no picklable "
                "model on self; state in a class or a module can carry pairs between folds"
            )
            return Fitted(method, seconds, code.late_dependencies(), warning)
        probe = _probe(model)
        fitted = Fitted(method, seconds, code.late_dependencies())
        content = pickle.dumps((seconds, fitted.dependencies, probe, model))
        write_atomically(self.file, self._sign(content) + content)
        return fitted

    def _load(self, fresh: BuiltPlugin) -> Fitted | None:
        with suppress(Exception):  # A missing or unusable file only means a new fit.
            stored = self.file.read_bytes()
            signature, content = stored[:_SIGNATURE_BYTES], stored[_SIGNATURE_BYTES:]
            if hmac.compare_digest(signature, self._sign(content)):
                seconds, dependencies, probe, model = pickle.loads(content)
                if dependencies.are_current() and _probe(model) == probe:
                    return Fitted(
                        replace(fresh, instance=pickle.loads(model)), seconds, dependencies
                    )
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


def _probe(model: bytes) -> str:
    """What a copy of a model makes of one sample.

    A fit may have left something in a module, where the pickle does not have it and another fold's
    fit replaces it. The stored model then gives another result, and is not used.
    """
    pair = example_pairs()[0]
    try:
        return repr(float(pickle.loads(model).score(pair.x, pair.y)))
    except (Exception, SystemExit) as error:
        return type(error).__name__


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
