"""Where runs are tracked: SQLite in the workspace, unless MLFLOW_TRACKING_URI names another store.

Nothing here imports MLflow, so a quick command can use it.
"""

import contextlib
import os
import re
import socket
import sqlite3
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit
from urllib.request import url2pathname

_DATABASE, _ARTIFACTS, _SQLITE = "mlflow.db", "mlruns", "sqlite:///"
_DATABASE_PORTS = {"postgresql": 5432, "mysql": 3306, "mssql": 1433}
_STORED_PATHS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)


def home() -> Path:
    """The current folder or, in a copy that `dvc exp run` will delete, the workspace itself."""
    here = Path.cwd()
    for folder in here.parents:
        if folder.parts[-3:] == (".dvc", "tmp", "exps"):
            return folder.parents[2]
    return here


def in_experiment() -> bool:
    """Whether `dvc exp run` runs this, whose results may be discarded."""
    return "DVC_EXP_NAME" in os.environ or home() != Path.cwd()


class Store:
    def __init__(self) -> None:
        self.uri = os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}{_DATABASE}"
        self.artifacts, self.lock = home() / _ARTIFACTS, home() / f".{_DATABASE}.lock"
        self.file: Path | None = None
        if self.uri.startswith(_SQLITE):
            path, mark, options = self.uri.removeprefix(_SQLITE).partition("?")
            self.file = home() / unquote(path)
            self.uri = f"{_SQLITE}{quote(self.file.as_posix(), safe='/:')}{mark}{options}"
        self.is_server = self.uri.startswith(("http://", "https://"))

    def __str__(self) -> str:
        """The address without its password."""
        password = urlsplit(self.uri).password
        return self.uri.replace(f":{password}@", ":***@") if password else self.uri

    def answers(self) -> bool:
        """Whether anything is there, within seconds. MLflow's client would retry for minutes."""
        import requests

        parts = urlsplit(self.uri)
        try:
            if self.is_server:
                return requests.get(f"{self.uri.rstrip('/')}/health", timeout=3).status_code < 500
            if parts.hostname and (port := _DATABASE_PORTS.get(parts.scheme.split("+")[0])):
                socket.create_connection((parts.hostname, parts.port or port), timeout=3).close()
        except requests.exceptions.SSLError:
            return True  # MLflow has certificate settings of its own
        except (OSError, ValueError):
            return False
        return True

    def may_have_models(self) -> bool:
        """False where a glance shows that none is registered, which saves importing MLflow."""
        if self.file is None or not self.file.exists():
            return self.file is None
        try:
            with contextlib.closing(sqlite3.connect(self.file, timeout=20)) as database:
                return bool(database.execute("SELECT 1 FROM registered_models").fetchone())
        except sqlite3.Error:
            return True

    def follow_move(self) -> None:
        """MLflow stores absolute paths, and has no call to change them after a move or a copy."""
        if self.file != home() / _DATABASE or not self.file.exists():
            return
        self.artifacts.mkdir(exist_ok=True)
        with contextlib.closing(sqlite3.connect(self.file, timeout=20)) as database, database:
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
            for table, column in (pair for pair in _STORED_PATHS if pair[0] in tables):
                rows = database.execute(f"SELECT rowid, {column} FROM {table}").fetchall()
                for row, stored in rows:
                    if moved := self._moved(stored or ""):
                        change = f"UPDATE {table} SET {column} = ? WHERE rowid = ?"
                        database.execute(change, (moved, row))

    def _moved(self, stored: str) -> str | None:
        """Where a stored path now lies, if that is elsewhere."""
        found = re.fullmatch(rf"((?:file:|/).*/{_ARTIFACTS})(/.*)?", stored)
        if not found or found[1] in (self.artifacts.as_uri(), str(self.artifacts)):
            return None
        moved = self.artifacts.as_uri() + (found[2] or "")
        old, new = (Path(url2pathname(urlsplit(uri).path)) for uri in (stored, moved))
        return moved if new.exists() or not old.exists() else None
