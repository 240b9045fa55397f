"""The report on disk.

A file in data/ is named after its content, so it never changes and is written only once.
index.html names the files that it needs and is replaced last, in one step. Whenever the writing
stops, the folder therefore holds a whole report: the old one or the new one.
"""

import hashlib
import os
import re
from pathlib import Path

from pvextract import __version__
from pvextract.report.page import script_hash

_DIGEST_LENGTH = 20
_OWN_NAME = re.compile(rf"[a-z]+-[0-9a-f]{{{_DIGEST_LENGTH}}}\.js")


class EmbeddedFiles:
    """Takes the place of the folder for a report that is one file."""

    def __init__(self) -> None:
        self.contents: dict[str, str] = {}

    def name(self, kind: str, key: int) -> str:
        return f"{kind}-{key:x}"

    def has(self, name: str) -> bool:
        return name in self.contents

    def add_data(self, name: str, json: bytes) -> None:
        self.contents[name] = json.decode()


class ReportFolder:
    def __init__(self, folder: Path) -> None:
        self._index = folder / "index.html"
        self._data = folder / "data"
        self._data.mkdir(parents=True, exist_ok=True)
        with os.scandir(self._data) as files:
            self._sizes = {file.name: file.stat().st_size for file in files}
        self._needed: set[str] = set()

    def name(self, kind: str, key: int) -> str:
        """The name of the file whose content `key` stands for. The new report will need it."""
        # Another script may need another layout of the same content.
        digest = hashlib.sha256(f"{__version__} {script_hash()} {key}".encode()).hexdigest()
        self._needed.add(name := f"{kind}-{digest[:_DIGEST_LENGTH]}.js")
        return name

    def has(self, name: str) -> bool:
        return bool(self._sizes.get(name))  # a power cut can leave a new file empty

    def add_data(self, name: str, json: bytes) -> None:
        """A page on file:// may not fetch JSON, but it may load a script."""
        self._write(self._data / name, b"document.currentScript.tables = %b;\n" % json)

    def finish(self, page: str) -> Path:
        """Put the new report in the place of the old one."""
        self._write(self._index, page.encode())
        for name in filter(_OWN_NAME.fullmatch, self._sizes.keys() - self._needed):
            (self._data / name).unlink(missing_ok=True)
        return self._index

    def _write(self, file: Path, content: bytes) -> None:
        draft = self._data / "draft"
        draft.write_bytes(content)
        draft.replace(file)
