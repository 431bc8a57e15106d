"""Text for files: users' words made safe to store, and long tables of numbers."""

import json
import re
from collections.abc import Mapping
from typing import TextIO

from .._core.arrays import Array

_BLOCK_ROWS = 200_000
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """One line that any format holds: control characters and undecodable bytes are spelt out."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def tags(metadata: Mapping[str, str]) -> dict[str, str]:
    """Metadata that any format holds."""
    return {printable(key): printable(value) for key, value in metadata.items()}


def comments(marker: str, metadata: Mapping[str, str]) -> str:
    """Metadata as ASCII comment lines; quoting keeps a final backslash from joining two."""
    pairs = metadata.items()
    return "".join(f"{marker} {json.dumps(key)[1:-1]}: {json.dumps(text)}\n" for key, text in pairs)


def write_rows(stream: TextIO, template: str, *columns: Array) -> None:
    """Fill the `{}` of `template` from each row in turn. Numbers keep every digit."""
    import polars as pl

    for start in range(0, len(columns[0]), _BLOCK_ROWS):
        block = (pl.Series(column[start : start + _BLOCK_ROWS]) for column in columns)
        table = pl.DataFrame({str(number): series for number, series in enumerate(block)})
        stream.write(table.select(pl.format(template, *table.columns).str.join("")).item())
