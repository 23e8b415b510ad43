"""The text of a spec, and places in it."""

import codecs
import os
from dataclasses import dataclass
from pathlib import Path

from .errors import Diagnostic, Span, SpecError, UsageError

MAX_BYTES = 1 << 20


@dataclass(frozen=True)
class Source:
    text: str
    path: str = "<string>"

    @classmethod
    def from_text(cls, text: str, path: str = "<string>") -> "Source":
        return cls(text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), path)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Source":
        name = os.fspath(path)
        try:
            with open(name, "rb") as file:
                data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise UsageError(f"cannot read {name}: {error.strerror}") from None
        if len(data) > MAX_BYTES:
            raise UsageError(f"{name} is larger than {MAX_BYTES >> 20} MiB, the limit for a spec")
        return cls.from_text(_decode(data, name), name)

    @property
    def name(self) -> str:
        """What results are named after."""
        return "spec" if self.path == "<string>" else Path(self.path).stem

    def error(self, message: str, span: Span | None = None, hint: str | None = None) -> SpecError:
        return SpecError(self.path, self.text, [Diagnostic(message, span, hint)])


def _decode(data: bytes, name: str) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    else:
        encodings = ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise UsageError(f"{name} is not a text file in a known encoding; save it as UTF-8")
