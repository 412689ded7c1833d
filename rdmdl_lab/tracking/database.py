"""Stores that are databases: their address, their schema, and making a new one."""

import shlex
import sys
from pathlib import Path

from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from mlflow.store import db_migrations
from mlflow.store.db.utils import create_sqlalchemy_engine
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
from sqlalchemy.engine import URL, make_url

from .._support.passwords import without_password
from ..errors import LabError
from .store import Store

ARTIFACTS = "mlartifacts"


def locate(store: Store) -> tuple[str, Path | None]:
    """A URI that holds from any folder, and the file if the store is one."""
    if store.uri is None:
        return _sqlite_uri(store.own_file), store.own_file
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


def artifacts_beside(file: Path) -> Path:
    return file.resolve().with_name(ARTIFACTS)


def is_blank(file: Path) -> bool:
    return not (file.exists() and file.stat().st_size)


def has_schema(uri: str) -> bool:
    """Whether MLflow has set this database up. Another version's schema is refused.

    MLflow would migrate most older ones unasked, without a backup, and so lock out colleagues.
    """
    engine = create_sqlalchemy_engine(uri)
    try:
        with engine.connect() as connection:
            found = MigrationContext.configure(connection).get_current_revision()
    finally:
        engine.dispose()
    scripts = ScriptDirectory(db_migrations.__path__[0])
    if found in (None, scripts.get_current_head()):
        return found is not None
    if found not in {script.revision for script in scripts.walk_revisions()}:
        raise LabError("a newer MLflow wrote the store; upgrade the package mlflow")
    command = shlex.join([sys.executable, "-m", "mlflow", "db", "upgrade", without_password(uri)])
    raise LabError(f"an older MLflow wrote the store; back it up, and then run: {command}")


def create(file: Path) -> None:
    """Build the store under another name: one that is interrupted half-built never opens."""
    partial = file.with_name(f".{file.name}.partial")
    for leftover in (partial, Path(f"{partial}-journal")):
        leftover.unlink(missing_ok=True)
    # Windows renames no open file.
    SqlAlchemyStore(_sqlite_uri(partial), artifacts_beside(file).as_uri()).engine.dispose()
    partial.replace(file)


def let_go(uri: str) -> None:
    """Close the file. MLflow shares one engine for each URI, and would keep it open for good."""
    SqlAlchemyStore(uri, ARTIFACTS).engine.dispose()
