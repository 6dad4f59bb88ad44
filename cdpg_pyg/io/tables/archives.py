"""Tables in a zip file."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path, PurePosixPath
from zipfile import BadZipFile, ZipFile

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.io.tables.text import check_size, unpacked

ZIP_START = b"PK\x03\x04"


class Archive:
    def __init__(self, content: bytes, path: Path) -> None:
        self.path = path
        with self._blaming():
            self._file = ZipFile(BytesIO(content))
        files = [member.filename for member in self._file.infolist() if not member.is_dir()]
        self.names = [name for name in files if not _base(name).startswith((".", "~$"))]  # of macOS and Excel

    @property
    def is_workbook(self) -> bool:
        """A workbook is a zip file too."""
        return not {"[Content_Types].xml", "content.xml", "mimetype"}.isdisjoint(self.names)

    def ending_in(self, endings: tuple[str, ...]) -> list[str]:
        return [name for name in self.names if name.lower().endswith(endings)]

    def find(self, stem: str, endings: tuple[str, ...] = ("",)) -> str | None:
        """The file of this name, in whichever folder."""
        found = [name for name in self.names if _base(name).lower() in [stem + ending for ending in endings]]
        if len(found) > 1:
            raise InputError(f"{self.path} holds {first_few(found)}; unpack it, or zip only one of them")
        return found[0] if found else None

    def read(self, name: str) -> bytes:
        member, path = self._file.getinfo(name), self.path / name.lstrip("/")
        check_size(path, member.file_size)  # zipfile unpacks no more than is stated
        if member.flag_bits & 1:
            raise InputError(f"{self.path} has a password; unpack it first")
        with self._blaming():
            content = self._file.read(member)
        return unpacked(content, path)

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        try:
            yield
        except NotImplementedError as error:
            raise InputError(f"{self.path} is packed in a way that is not read; unpack it first") from error
        except (BadZipFile, EOFError, OSError, ValueError, RuntimeError, zlib.error) as error:
            raise InputError(f"{self.path} is cut off or damaged; save or fetch it again") from error


def _base(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name
