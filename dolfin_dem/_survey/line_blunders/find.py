"""Every check of a survey's lines."""

from ..survey import Survey
from .contours import likely_levels
from .junctions import crossings
from .mending import mended
from .placeholders import zero_contours, zero_lakes, zero_vertices
from .record import LineBlunder, blunder_at
from .spikes import spikes


def find_line_blunders(survey: Survey, spacing: float) -> list[LineBlunder]:
    """The suspect lines of a survey in plane coordinates, whose data lie `spacing` apart."""
    zeros = not survey.true_zeros
    unknown = zero_contours(survey) if zeros else []
    found = []
    for index, level in sorted(likely_levels(survey, spacing, unknown).items()):
        line = survey.contours[index]
        kind = "placeholder" if zeros and line[0, 2] == 0 else "contour"
        found.append(blunder_at(survey, kind, ("contours", index), line[len(line) // 2], level))
    if zeros:
        found += zero_lakes(survey) + zero_vertices(survey)
    # Each check sees the lines as the earlier ones would mend them, so that no fault is told twice.
    found += spikes(mended(survey, found), zeros)
    return found + crossings(mended(survey, found), spacing)
