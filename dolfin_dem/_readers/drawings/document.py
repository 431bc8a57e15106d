"""Opening a DXF file, however it was saved."""

import io
import logging
import re
from contextlib import suppress
from typing import Any

import ezdxf
from ezdxf.lldxf.const import DXF12, DXF2000

from ..files import Source
from ..text import decode

# Unheard, ezdxf's remarks on a file's tables and objects would be printed.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())

_SUBCLASSES = {"LWPOLYLINE": "AcDbPolyline", "SPLINE": "AcDbSpline", "ELLIPSE": "AcDbEllipse"}
_COMMON = ("5", "6", "8", "48", "62", "67", "370", "420")
"""The group codes of an entity's handle, layer and looks."""


def open_document(source: Source) -> Any:
    """The drawing. What is cut off is refused, not recovered in part."""
    with suppress(OSError, ValueError, ezdxf.DXFError):
        document = ezdxf.readfile(source.path)
        kinds = {entity.dxftype() for entity in document.entitydb.values()}
        # Read as release 12, a newer entity would lose its layer and its height.
        is_misread = document.dxfversion == DXF12 and not kinds.isdisjoint(_SUBCLASSES)
        # With spaces after their names, ezdxf finds no sections at all.
        if len(document.modelspace()) and not is_misread:
            return document
    lines = re.split(r"\r*\n|\r", decode(source.path.read_bytes()).strip(" \r\n\0\x1a"))
    lines = [line.strip() for line in lines]
    if lines[-1] == "ENDSEC":
        lines += ["0", "EOF"]
    text = "\n".join(_with_subclasses(lines)) + "\n"
    if "$ACADVER" not in text:
        header = "0\nSECTION\n2\nHEADER\n"
        text = text if header in text else f"{header}0\nENDSEC\n{text}"
        text = text.replace(header, f"{header}9\n$ACADVER\n1\n{DXF12}\n", 1)
    return ezdxf.read(io.StringIO(text.replace(DXF12, DXF2000, 1)))


def _with_subclasses(lines: list[str]) -> list[str]:
    """Scripts write newer entities in the manner of release 12, with no subclass markers."""
    entities: list[list[tuple[str, str]]] = [[]]
    for code, value in zip(lines[::2], lines[1::2], strict=False):
        if code == "0":
            entities.append([])
        entities[-1].append((code, value))
    for tags in filter(None, entities):
        subclass = _SUBCLASSES.get(tags[0][1])
        if subclass and not any(code == "100" for code, _ in tags):
            common = [tag for tag in tags[1:] if tag[0] in _COMMON]
            own = [tag for tag in tags[1:] if tag[0] not in _COMMON]
            tags[1:] = [("100", "AcDbEntity"), *common, ("100", subclass), *own]
    return [line for tags in entities for tag in tags for line in tag]
