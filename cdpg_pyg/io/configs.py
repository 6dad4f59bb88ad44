"""YAML configs: the user's own, and those that come with the package."""

from pathlib import Path
from typing import Any

import yaml

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.tables.text import decode, read_bytes

_PACKAGE = Path(__file__).parents[1]
# A wheel carries them inside the package, and a checkout beside it.
PACKAGED = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def find_config(name: str) -> Path:
    """A file, or else the packaged config of that name: ``paper``, ``paper.yaml`` or ``configs/paper.yaml``."""
    path = Path(name).expanduser()
    if path.exists() and not path.is_dir():
        return path
    packaged = {file.stem: file for file in sorted(PACKAGED.glob("*.yaml"))}
    stem = path.name.removesuffix(".yaml")
    if str(path.parent) in (".", "configs") and stem in packaged:
        return packaged[stem]
    raise InputError(f"the config {name} is no file, and none of the packaged ones: {', '.join(packaged)}")


def read_config(path: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(decode(read_bytes(path), path))
    except yaml.YAMLError as error:
        raise InputError(f"{path} is no valid YAML: {' '.join(str(error).split())}") from error
    if not isinstance(content, dict):
        raise InputError(f"{path} holds no settings; it needs lines such as 'name: value'")
    return content
