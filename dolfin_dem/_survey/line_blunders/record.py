"""What is reported of a line whose height looks wrong."""

from dataclasses import dataclass

from ..._core.arrays import Array
from ..survey import Survey, origins_of_lines

_SAYINGS = {
    "contour": "the contour through {at} looks mistyped as {z}; its neighbours suggest {likely}",
    "spike": "the breakline has a spike of height {z} at {at}; its neighbours suggest {likely}",
    "crossing": "the breakline has the height {z} at {at}, where it crosses {other} at {likely}",
    "placeholder": (
        "the {noun} at {at} has the placeholder 0 and is taken to have no height; "
        "its neighbours suggest {likely}"
    ),
}
_NOUNS = {"contours": "contour", "breaklines": "breakline's vertex", "lakes": "lake"}


@dataclass(frozen=True)
class LineBlunder:
    """The height `z` of a line at (`x`, `y`), where `expected` is likelier."""

    kind: str
    """A mistyped "contour", a "spike", a "crossing" or a "placeholder"."""
    lines: str
    """Which of the survey's "contours", "breaklines" and "lakes" `index` counts."""
    index: int
    along: float
    """The number of a breakline's vertex, with a fraction for a place between two."""
    place: str
    """The file and feature."""
    x: float
    y: float
    z: float
    expected: float
    other: str = ""
    """The place of the line that it crosses."""

    @property
    def message(self) -> str:
        """One sentence for the user."""
        saying = _SAYINGS[self.kind].format(
            at=f"({self.x:.10g}, {self.y:.10g})",
            z=f"{self.z:.6g}",
            likely=f"{self.expected:.6g}",
            noun=_NOUNS[self.lines],
            other=self.other,
        )
        return f"{self.place}: {saying}."


def blunder_at(
    survey: Survey,
    kind: str,
    line: tuple[str, int],
    xyz: Array,
    expected: float,
    along: float = 0,
    other: str = "",
) -> LineBlunder:
    """The record of a line such as ("contours", 7)."""
    lines, index = line
    place = origins_of_lines(survey, lines).place(index)
    x, y, z = map(float, xyz)
    return LineBlunder(
        kind, lines, int(index), float(along), place, x, y, z, float(expected), other
    )
