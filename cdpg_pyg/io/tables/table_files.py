"""The one place that opens a user's table."""

import re
from collections.abc import Sequence
from pathlib import Path

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.io.tables.archives import ZIP_START, Archive
from cdpg_pyg.io.tables.delimited import delimited_table
from cdpg_pyg.io.tables.header import Dialect, NoHeaderError
from cdpg_pyg.io.tables.headings import Column
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tables.text import decode, read_bytes, within_memory
from cdpg_pyg.io.tables.workbook import XLS_START, workbook_table

WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_ENDINGS = tuple(
    ending + packing for ending in (".csv", ".tsv", ".txt", *WORKBOOK_ENDINGS) for packing in ("", ".gz")
)
MOST_TABLES = 20  # in a zip file, that are opened in search of one

_LAST_RESORTS = ".xls", ".ods", ".zip", ".xlsx.gz", ".xlsm.gz", ".xls.gz", ".ods.gz"  # often what a CSV came from
_MARKUP = re.compile(r"(?i)\s*(<(\?xml|!doctype|!--|html|head|body|meta|style|table|workbook)|mime-version:)")


def open_table(path: Path, columns: Sequence[Column], dialect: Dialect, sheet: str) -> Table:
    """The content decides the format, not the name. Of sheets or zipped files, one called ``sheet`` wins."""
    with within_memory(path):
        content = read_bytes(path)
        archive = _as_archive(content, path)
        if archive is None:
            return _table(content, path, columns, dialect, sheet)
        return zipped_table(archive, columns, dialect, sheet)


def open_archive(path: Path) -> Archive | None:
    """None unless it is a zip of files."""
    if not path.is_file() or not path.name.lower().endswith(".zip"):
        return None
    return _as_archive(read_bytes(path), path)


def find_table(folder: Path, stem: str) -> Path | None:
    """The table of this name in a folder, in any letter case and with any usual ending."""
    names = [stem + ending for ending in (*TABLE_ENDINGS, ".zip", ".csv.zip")]
    try:
        found = sorted(file for file in folder.iterdir() if file.name.lower() in names)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from error
    found = [file for file in found if not file.name.lower().endswith(_LAST_RESORTS)] or found
    if len(found) > 1:
        raise InputError(f"{folder} holds {first_few([file.name for file in found])}; keep only one of them")
    return found[0] if found else None


def zipped_table(archive: Archive, columns: Sequence[Column], dialect: Dialect, stem: str) -> Table:
    """The file called ``stem``, or else the only one that has the columns."""
    named = archive.find(stem.replace(" ", "_"), TABLE_ENDINGS)
    names = [named] if named else archive.ending_in(TABLE_ENDINGS)
    if not names:
        raise InputError(f"{archive.path} holds no table, such as {stem}.csv, but {first_few(archive.names)}")
    found, failures = [], []
    for name in names if len(names) <= MOST_TABLES else ():
        try:
            found.append(_table(archive.read(name), archive.path / name.lstrip("/"), columns, dialect, stem))
        except NoHeaderError as failure:
            failures.append(failure)
        if len(found) > 1:
            break
    if len(found) == 1:
        return found[0]
    if failures and not found:
        raise min(failures, key=lambda failure: failure.missing)
    raise InputError(
        f"{archive.path}: several of {first_few(names)} could hold the {stem}; unpack it, and name the right one"
    )


def _as_archive(content: bytes, path: Path) -> Archive | None:
    archive = Archive(content, path) if content.startswith(ZIP_START) else None
    return None if archive is None or archive.is_workbook else archive


def _table(content: bytes, path: Path, columns: Sequence[Column], dialect: Dialect, sheet: str) -> Table:
    if content.startswith((ZIP_START, XLS_START)):
        return workbook_table(content, path, columns, dialect, sheet)
    start = content[:1024].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    if _MARKUP.match(start.decode("latin-1")):  # as web pages export under the name .xls
        raise InputError(f"{path} is HTML or XML inside; open it in a spreadsheet, and save it as .xlsx or CSV")
    return delimited_table(decode(content, path, dialect.encoding), str(path), columns, dialect)
