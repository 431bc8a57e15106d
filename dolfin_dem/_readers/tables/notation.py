"""Numbers as they are written around the world."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff\x1a")
    | {"\u2019": "'", "\uff0e": ".", "\uff0d": "-"}
)
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][+-]?\d+|[dD][+-]\d+)?"
    )
    for mark, other in (".,", ",.")
}
_NOTHING = re.compile(r"[-?*.]*|[+-]?(nan|inf)|#?n[/.]?[ad]\.?|null|none|no ?data|\\n", re.I)


def tidy(cell: str) -> str:
    """A cell without padding, invisible characters, or the marks that keep it text in Excel."""
    return cell.translate(_LOOKALIKES).strip().removeprefix("=").strip("\"'").strip()


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    text, values = tidy(cell), {}
    for mark, form in _FORMS.items():
        if match := form.fullmatch(text):
            digits = text.replace(match[1], "") if match[1] else text
            values[mark] = float(digits.replace(",", ".").lower().replace("d", "e"))
    return values


@lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    """Whether the cell is a number in any notation."""
    return bool(readings(cell))


@dataclass(frozen=True)
class Notation:
    """What settles a number such as 1,234, which can be read in two ways."""

    decimal: str = "."
    grouped: bool = False
    """Whether the other mark is known to separate thousands."""

    @classmethod
    def of(cls, cells: Iterable[str], separator: str) -> "Notation":
        """Learn from the cells that can be read in one way only."""
        cells = list(cells)
        certain = [(cell, *values) for cell in cells if len(values := readings(cell)) == 1]
        if not certain:
            # Semicolons are what programs turn to where the comma is the decimal mark.
            marks = set("".join(cells)) & set(".,")
            return cls("," if separator == ";" and marks == {","} else ".")
        decimal = Counter(mark for _, mark in certain).most_common(1)[0][0]
        other = "," if decimal == "." else "."
        return cls(decimal, any(other in cell for cell, mark in certain if mark == decimal))

    def value(self, cell: str) -> float:
        """The number, or NaN for an empty cell. A ValueError says what is wrong with it."""
        if self.decimal == "." and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        values = readings(cell)
        if len(set(values.values())) == 1:
            return values.popitem()[1]
        if values and (self.grouped or self.decimal in cell):
            return values[self.decimal]
        if values:
            raise ValueError(
                f"{tidy(cell)!r} may be {min(values.values(), key=abs):g} or "
                f"{max(values.values(), key=abs):g}. Give the decimal mark with --decimal."
            )
        if _NOTHING.fullmatch(tidy(cell)):
            return math.nan
        raise ValueError(
            f"{tidy(cell)[:40]!r} is not a number. Correct it, or choose other --columns."
        )
