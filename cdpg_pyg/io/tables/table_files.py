"""The one place that opens a user's table."""

from collections.abc import Sequence
from pathlib import Path

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.tables.delimited import delimited_table
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.io.tables.headings import Column
from cdpg_pyg.io.tables.table import Table
from cdpg_pyg.io.tables.text import decode, read_bytes, within_memory
from cdpg_pyg.io.tables.workbook import workbook_table


def open_table(path: Path, columns: Sequence[Column], dialect: Dialect, sheet: str) -> Table:
    """The content decides the format, not the name. Of a workbook's sheets, one called ``sheet`` is preferred."""
    with within_memory(path):
        content = read_bytes(path)
        if content.startswith(b"PK\x03\x04"):
            return workbook_table(content, path, columns, dialect, sheet)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                f"{path} is an old .xls workbook, or has a password; save it as plain .xlsx or as CSV"
            )
        return delimited_table(decode(content, path, dialect.encoding), str(path), columns, dialect)
