"""A user's GeoPackage as SQLite sees it: with all saved edits, and with no table that lies in another file."""

import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from cdpg_pyg.errors import InputError

LOGS = "-wal", "-journal"


def logs_of(path: Path) -> dict[str, Path]:
    """While a GIS has the file open, its saved edits lie in the write-ahead log."""
    path = path.resolve()
    beside = {file.name.lower(): file for file in path.parent.glob("*-*")}
    exact = {ending: path.with_name(path.name + ending) for ending in LOGS}
    logs = {ending: log if log.exists() else beside.get(log.name.lower()) for ending, log in exact.items()}
    return {ending: log for ending, log in logs.items() if log and log.stat().st_size}


def settle(staged: Path, logs: dict[str, Path], source: str) -> None:
    """``staged`` may link to the user's file, which is copied before SQLite could write to it or beside it."""
    with staged.open("rb") as file:
        keeps_a_log = file.read(20)[18:] == b"\2\2"
    try:
        if logs or keeps_a_log:
            _copy_in_place(staged)
            for ending, log in logs.items():
                shutil.copyfile(log, f"{staged}{ending}")
            _change(staged, [("PRAGMA journal_mode = DELETE", ())])
        with closing(_read_only(staged)) as database:
            changes = [*_without_outside_tables(database, source), *_without_stale_counts(database)]
        if changes:
            _copy_in_place(staged)
            _change(staged, [("PRAGMA writable_schema = ON", ()), *changes])
    except sqlite3.Error as error:
        raise InputError(f"{source} is damaged or cut off ({error}); copy or export it again") from error


def misfit_cells(staged: Path, layer: str, key: str) -> dict[str, dict[int, Any]]:
    """By the key. SQLite keeps any value in any column, and GDAL reads 5,5 as 5 and n/a as 0."""
    found = {}
    with closing(_read_only(staged)) as database, suppress(sqlite3.OperationalError):  # a view may need GDAL's SQL
        for name, kind in database.execute(
            "SELECT name, upper(type) FROM pragma_table_info(?)", (layer,)
        ).fetchall():
            if "INT" in kind.replace("POINT", "") or kind in ("REAL", "FLOAT", "DOUBLE"):
                misfits = "'text', 'real'" if "INT" in kind else "'text'"
                query = f"SELECT {_quoted(key)}, {_quoted(name)} FROM {_quoted(layer)}"
                found[name] = dict(database.execute(f"{query} WHERE typeof({_quoted(name)}) IN ({misfits})"))
    return {name: cells for name, cells in found.items() if cells}


def _read_only(staged: Path) -> sqlite3.Connection:
    database = sqlite3.connect(f"{staged.as_uri()}?immutable=1", uri=True)
    database.text_factory = lambda text: text.decode(errors="replace")
    return database


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _without_outside_tables(database: sqlite3.Connection, source: str) -> list[tuple[str, tuple]]:
    """Virtual tables that plain SQLite does not know. GDAL and SpatiaLite fill those from files and addresses."""
    changes = []
    virtual = "SELECT name FROM sqlite_master WHERE type = 'table' AND NOT coalesce(rootpage, 0)"
    for (name,) in database.execute(virtual).fetchall():
        try:
            database.execute("SELECT * FROM pragma_table_info(?)", (name,)).fetchall()
        except sqlite3.OperationalError:
            changes.append(("DELETE FROM sqlite_master WHERE name = ?", (name,)))
            with suppress(sqlite3.OperationalError):
                layer = "SELECT 1 FROM gpkg_geometry_columns WHERE lower(table_name) = lower(?)"
                if database.execute(layer, (name,)).fetchone():
                    raise InputError(
                        f"{source}: its layer {name!r} is a virtual table, whose link to other data is not "
                        "followed; export the features themselves"
                    ) from None
    return changes


def _without_stale_counts(database: sqlite3.Connection) -> list[tuple[str, tuple]]:
    """No more features are read than GDAL once noted, and other programs add some without a note."""
    with suppress(sqlite3.OperationalError):
        for name, noted in database.execute("SELECT table_name, feature_count FROM gpkg_ogr_contents").fetchall():
            with suppress(sqlite3.OperationalError):
                (count,) = database.execute(f"SELECT count(*) FROM {_quoted(str(name))}").fetchone()
                if noted not in (None, count):
                    return [("UPDATE gpkg_ogr_contents SET feature_count = NULL", ())]
    return []


def _copy_in_place(staged: Path) -> None:
    if staged.is_symlink():
        original = staged.resolve()
        staged.unlink()
        shutil.copyfile(original, staged)


def _change(staged: Path, statements: list[tuple[str, tuple]]) -> None:
    with closing(sqlite3.connect(staged, isolation_level=None)) as database:
        for statement in statements:
            database.execute(*statement)
