"""Text in whatever encoding it was saved."""

import codecs
import io
from pathlib import Path
from typing import IO, Any

from .._core import log
from .._core.errors import DemError
from .._survey.crs import parse_crs

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HEAD = 4096


def decode(data: bytes) -> str:
    """A whole file's text."""
    encoding = _wide_encoding(data[:_HEAD])
    return data.decode(encoding, "replace") if encoding else decode_line(data)


def decode_line(data: bytes) -> str:
    """UTF-8 if it is; else Windows-1252, as all code pages agree on digits and separators."""
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def open_lines(path: Path) -> IO[bytes]:
    """The file as lines that end in a line feed, with ASCII for digits and separators."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
    wide = _wide_encoding(head)
    if not wide and head.rstrip(b"\0").count(0) > len(head) / 50:
        raise DemError(
            f"{path} is not text, and its extension is not that of a known format. "
            "Save it as CSV, xlsx, LAS, GeoPackage, DXF, LandXML or GeoTIFF."
        )
    if not wide and b"\r" not in head.replace(b"\r\n", b"")[:-1]:
        return path.open("rb")
    text = decode(path.read_bytes()).replace("\r\r\n", "\n")
    return io.BytesIO(text.replace("\r\n", "\n").replace("\r", "\n").encode())


def crs_beside(path: Path) -> Any:
    """The CRS in the .prj file of the same name, if there is one."""
    for prj in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if prj.is_file():
            try:
                return parse_crs(decode(prj.read_bytes()).strip())
            except (DemError, OSError):
                log.warn(f"{prj} holds no CRS that can be read, and is ignored. Use --crs.")
    return None


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
