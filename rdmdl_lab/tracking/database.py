"""Stores that are databases: their URI, their schema, and creating or moving a SQLite file."""

import glob
import os
import shlex
import shutil
import sqlite3
import sys
import uuid
from contextlib import closing, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mlflow
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from alembic.util import CommandError
from sqlalchemy import create_engine, inspect
from sqlalchemy.engine import URL, make_url

from .._support.files import write_atomically
from .._support.passwords import without_password
from ..data.storage import cache_dir
from ..errors import LabError
from .store import ARTIFACTS_FOLDER, Store, local_path


def locate(store: Store) -> tuple[str, Path | None]:
    """Return a URI that works from any folder, and the file if the store is SQLite."""
    if store.uri is None:
        return _sqlite_uri(store.default_file), store.default_file
    url = make_url(store.uri)
    if url.get_backend_name() != "sqlite":
        return store.uri, None
    if url.database in (None, "", ":memory:"):
        raise LabError("a store in memory keeps nothing; use sqlite:///PATH.db")
    file = store.base / str(url.database)
    _, mark, parameters = store.uri.partition("?")
    return _sqlite_uri(file) + mark + parameters, file


def _sqlite_uri(file: Path) -> str:
    escaped = URL.create("sqlite", database=str(file)).render_as_string()
    for candidate in (f"sqlite:///{file}", escaped):
        if make_url(candidate).database == str(file):
            return candidate
    raise LabError(f"SQLAlchemy cannot open {file}; set output_dir to a path without ? or %")


def is_empty(file: Path) -> bool:
    return not (file.exists() and file.stat().st_size)


def has_schema(uri: str) -> bool:
    """Tell whether MLflow has set this database up. Another version's schema is refused.

    MLflow would migrate most older ones unasked, without a backup, and so lock out colleagues.
    """
    revision = _read_revision(uri)
    if revision is None:
        return False
    known = _known_revisions()
    if revision == known[0]:
        return True
    command = shlex.join([sys.executable, "-m", "mlflow", "db", "upgrade", without_password(uri)])
    upgrade_store = f"back it up, and then run: {command}"
    if revision in known:
        raise LabError(f"an older MLflow wrote the store; {upgrade_store}")
    if len(known) > 1:
        raise LabError("a newer MLflow wrote the store; upgrade the package mlflow")
    raise LabError(f"another version of MLflow wrote the store; if an older one, {upgrade_store}")


def _read_revision(uri: str) -> str | None:
    # MLflow's own engine also applies its settings for TLS and for the connection pool.
    engine = (_internal("store.db.utils", "create_sqlalchemy_engine") or create_engine)(uri)
    try:
        with engine.connect() as connection:
            if {"studies", "trials"} <= set(inspect(connection).get_table_names()):
                raise LabError(
                    "the store is Optuna's database, which MLflow cannot share; set tracking.uri "
                    "to another"
                )
            return MigrationContext.configure(connection).get_current_revision()
    finally:
        engine.dispose()


@cache
def _known_revisions() -> list[str | None]:
    """List the revisions of the installed MLflow's schema, newest first, or else only that one."""
    if folders := _internal("store.db_migrations", "__path__"):
        with suppress(CommandError):
            if scripts := list(ScriptDirectory(folders[0]).walk_revisions()):
                return [script.revision for script in scripts]
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        file = Path(folder, "mlflow.db")
        create(file)
        return [_read_revision(_sqlite_uri(file))]


def create(file: Path) -> None:
    """Create a SQLite store. It is built under another name, since a half-built one never opens."""
    for leftover in file.parent.glob(f".{glob.escape(file.name)}.*partial*"):
        leftover.unlink()
    # The name is new each time, because MLflow remembers the stores that it has opened.
    partial = file.with_name(f".{file.name}.{uuid.uuid4().hex}.partial")
    uri = _sqlite_uri(partial)
    # MLflow takes seconds to build its tables, so the user's first store serves as a template.
    template = cache_dir() / "mlflow" / f"empty-{mlflow.__version__}.db"
    is_copy = _copy_template(template, partial)
    # Windows renames no open file.
    if not close(uri, file.resolve().with_name(ARTIFACTS_FOLDER).as_uri()):
        mlflow.MlflowClient(uri).search_experiments()
    if not is_copy:
        with suppress(OSError):  # The cache folder may be read only.
            write_atomically(template, partial.read_bytes())
    partial.replace(file)


def _copy_template(template: Path, file: Path) -> bool:
    """Copy an empty store, without its default experiment. Tell whether it was there and whole."""
    try:
        shutil.copyfile(template, file)
        with closing(sqlite3.connect(file, isolation_level=None)) as database:
            # The experiment holds the first store's path. MLflow adds it again, with this one's.
            database.executescript("delete from experiments; vacuum")
    except (OSError, sqlite3.Error):
        file.unlink(missing_ok=True)
        return False
    return True


def close(uri: str, artifact_root: str = ARTIFACTS_FOLDER) -> bool:
    """Open a store and close its file, which MLflow keeps open for good. Tell if that worked."""
    store_class = _internal("store.tracking.sqlalchemy_store", "SqlAlchemyStore")
    try:
        store_class(uri, artifact_root).engine.dispose()
    except (TypeError, AttributeError):  # The class has moved or changed.
        return False
    return True


def _internal(module: str, name: str) -> Any:
    """Look up something that MLflow does not offer publicly. None if this version lacks it."""
    try:
        return getattr(import_module(f"mlflow.{module}"), name, None)
    except ImportError:
        return None


def replace_artifact_root(file: Path, old_root: str, new_root: str) -> None:
    """Rewrite the artifact URIs of a moved store. MLflow has no call that changes them."""

    def exists(uri: str) -> bool:
        return os.path.exists(local_path(uri) or "")  # noqa: PTH110

    with closing(sqlite3.connect(file, timeout=20)) as database, database:
        for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
            for row, uri in database.execute(f"select rowid, {column} from {table}").fetchall():
                if not f"{uri}/".startswith(f"{old_root}/"):
                    continue
                moved = new_root + uri.removeprefix(old_root)
                # Artifacts that stayed behind are still read from there.
                if table == "experiments" or exists(moved) or not exists(uri):
                    update = f"update {table} set {column} = ? where rowid = ?"
                    database.execute(update, (moved, row))
