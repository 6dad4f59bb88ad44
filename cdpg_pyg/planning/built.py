"""What both ways of building give."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cdpg_pyg.io.reader import Reading


class Built(NamedTuple):
    reading: Reading
    links: int  # each has an edge for every size
    remarks: Sequence[str] = ()  # the layers that were read, and what was repaired in them


def instance_name(sites: object) -> str:
    return Path(sites).stem if isinstance(sites, str | os.PathLike) else ""
