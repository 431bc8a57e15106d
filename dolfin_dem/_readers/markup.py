"""XML in whatever encoding it was saved."""

import re
from contextlib import suppress
from xml.etree.ElementTree import Element

from .._core.errors import DemError
from .files import Source, parsing
from .text import decode


def parse_xml(source: Source, kind: str) -> Element:
    """The tree of a file whose root is `kind`, with tags in lower case and without namespaces.

    Entities are refused.
    """
    from defusedxml import ElementTree

    data = source.path.read_bytes()
    text = decode(data)
    if declared := re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", data):
        with suppress(LookupError, ValueError):
            text = data.decode(declared[1].decode())
    with parsing(source.path, kind):
        root: Element = ElementTree.fromstring(text.lstrip().rstrip("\0\x1a"))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    if root.tag != kind.lower():
        raise DemError(f"{source} is XML but not {kind}. Export the survey as {kind} or CSV.")
    return root
