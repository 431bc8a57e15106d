"""A text table or a workbook, opened, with its first lines looked at."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import IO

from ..files import Source
from ..request import Request
from ..text import decode_line, open_lines
from .body import Body
from .columns import Columns
from .notation import Notation
from .sample import Sample, take_sample
from .workbook import open_sheet

WORKBOOKS = (".xlsx", ".xlsm")
_HEAD = 500
"""The header and the first points must lie within so many lines."""


@dataclass(frozen=True, eq=False)
class OpenTable:
    """A table whose columns are yet to be chosen."""

    name: str
    noun: str
    """What messages call a record."""
    sample: Sample
    title: list[str]
    """The lines before the first record."""
    decimal: str | None
    """The mark that was asked for, if it applies."""
    _stream: IO[bytes]
    _start: int

    def body(self, columns: Columns) -> Body:
        """What reads the numbers in those columns."""
        if self.decimal:
            notation = Notation(self.decimal, grouped=True)
        else:
            cells = (cell for index in columns.index.values() for cell in self.sample.column(index))
            notation = Notation.of(cells, self.sample.separator)
        return Body(f"{self.name}, {self.noun}", self.sample.separator, columns, notation)

    def records(self) -> IO[bytes]:
        """The stream, put back to the first record."""
        self._stream.seek(self._start)
        return self._stream


@contextmanager
def open_table(
    source: Source, request: Request, wanted: list[str], least: int = 3
) -> Iterator[OpenTable]:
    """`wanted` and `least` are as for `take_sample`."""
    request.found_kind("table")
    is_sheet = source.suffix in WORKBOOKS
    if not is_sheet:
        source.chosen([])
    name, noun = str(source), "row" if is_sheet else "line"
    with open_sheet(source) if is_sheet else open_lines(source.path) as stream:
        head = list(islice(stream, _HEAD))
        lines = [decode_line(line) for line in head]
        sample = take_sample(name, lines, wanted, "\t" if is_sheet else None, least)
        title, start = lines[: sample.skipped], sum(map(len, head[: sample.skipped]))
        decimal = None if is_sheet else request.decimal
        yield OpenTable(name, noun, sample, title, decimal, stream, start)
