"""Lines of text to rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from .notation import is_number

BLANKS = " "
"""The separator that stands for any run of spaces and tabs."""
COMMENTS = ("#", "//")
MOST_LINES = 20
"""How many lines one quoted cell may span."""


class Record(NamedTuple):
    """A row, less its empty cells at the end."""

    line: int
    """Where it starts, from 1."""
    end: int
    text: str
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        """Whether it starts with a comment mark."""
        return self.text.lstrip(' \t"').startswith(COMMENTS)

    def cell(self, index: int) -> str:
        """A cell, which is empty past the row's end."""
        return self.cells[index] if index < len(self.cells) else ""


def records(lines: Sequence[str], separator: str, first: int = 1) -> Iterator[Record]:
    """The rows that have something in them; `first` is the number of the first line."""
    start = 0
    while start < len(lines):
        end = start + 1
        if lines[start].count('"') % 2:
            end = start + _span(lines[start : start + MOST_LINES], separator)
        text = " ".join(line.rstrip("\r\n") for line in lines[start:end])
        if cells := split(text, separator):
            yield Record(first + start, first + end - 1, text, cells)
        start = end


def split(text: str, separator: str) -> list[str]:
    """One row's cells."""
    if separator == BLANKS:
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"(?!\S)|[^ \t\r\n]+', text)]
    else:
        cells = text.split(separator)
        if '"' in text:
            with suppress(csv.Error):
                cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _span(lines: Sequence[str], separator: str) -> int:
    """How many lines a row with an open quote takes. A stray quote must not swallow points."""

    def is_point(line: str) -> bool:
        return sum(map(is_number, split(line, separator))) >= 3

    if not re.search(rf'(^|{re.escape(separator)}) *"([^"]|"")*$', lines[0]):
        return 1
    for count, line in enumerate(lines[1:], 2):
        closes = line.count('"') % 2
        if is_point(line) and (is_point(lines[0]) or not closes):
            break
        if closes:
            return count
    return 1
