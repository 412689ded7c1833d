"""Stores that are databases: their URI, their schema, and creating or moving a SQLite file."""

import os
import shlex
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from mlflow.store import db_migrations
from mlflow.store.db.utils import create_sqlalchemy_engine
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
from sqlalchemy.engine import URL, make_url

from .._support.passwords import without_password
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
    engine = create_sqlalchemy_engine(uri)
    try:
        with engine.connect() as connection:
            revision = MigrationContext.configure(connection).get_current_revision()
    finally:
        engine.dispose()
    scripts = ScriptDirectory(db_migrations.__path__[0])
    if revision in (None, scripts.get_current_head()):
        return revision is not None
    if revision not in {script.revision for script in scripts.walk_revisions()}:
        raise LabError("a newer MLflow wrote the store; upgrade the package mlflow")
    command = shlex.join([sys.executable, "-m", "mlflow", "db", "upgrade", without_password(uri)])
    raise LabError(f"an older MLflow wrote the store; back it up, and then run: {command}")


def create(file: Path) -> None:
    """Create a SQLite store. It is built under another name, since a half-built one never opens."""
    partial = file.with_name(f".{file.name}.partial")
    for leftover in (partial, Path(f"{partial}-journal")):
        leftover.unlink(missing_ok=True)
    artifact_root = file.resolve().with_name(ARTIFACTS_FOLDER)
    # Windows renames no open file.
    SqlAlchemyStore(_sqlite_uri(partial), artifact_root.as_uri()).engine.dispose()
    partial.replace(file)


def close(uri: str) -> None:
    """Close the file. MLflow shares one engine for each URI, and would keep it open for good."""
    SqlAlchemyStore(uri, ARTIFACTS_FOLDER).engine.dispose()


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
