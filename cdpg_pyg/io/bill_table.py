"""bill_of_materials.csv."""

from collections.abc import Sequence
from pathlib import Path

from cdpg_pyg.io.atomic import earlier_content
from cdpg_pyg.io.tables.spreadsheet import as_text, csv_bytes
from cdpg_pyg.solution.materials import Material

BILL_FILE = "bill_of_materials.csv"


def bill_csv(bill: Sequence[Material]) -> bytes:
    columns = {name: [getattr(item, name) for item in bill] for name in Material._fields}
    columns["size"] = list(map(as_text, columns["size"]))
    columns["existing"] = ["yes" if existing else "no" for existing in columns["existing"]]
    return csv_bytes(columns)


def earlier_bill(folder: Path) -> list[str]:
    """One that a new result outdates. A planner's own table of this name has other columns, and stays."""
    return [BILL_FILE] * (bill_csv([]).strip() in earlier_content(folder / BILL_FILE)[:200])
