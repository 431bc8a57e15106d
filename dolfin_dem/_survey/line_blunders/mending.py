"""A survey with the blunders of its lines put right."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..survey import Survey, origins_of_lines
from .record import LineBlunder


def mended(survey: Survey, blunders: Sequence[LineBlunder]) -> Survey:
    """The survey that the blunders were found in, with the expected heights in their place.

    A lake's level stays unknown, as the fit tells it better. Lines keep their numbers.
    """
    if not blunders:
        return survey
    contours, breaklines = list(survey.contours), list(survey.breaklines)
    lakes = list(survey.lakes)
    # From each line's end backwards, so that a new vertex does not renumber those still to come.
    for blunder in sorted(blunders, key=lambda blunder: -blunder.along):
        index, vertex = blunder.index, int(blunder.along)
        if blunder.lines == "lakes":
            lakes[index] = lakes[index][0], np.nan
        elif blunder.lines == "contours":
            contours[index] = np.insert(contours[index][:, :2], 2, blunder.expected, axis=1)
        elif vertex == blunder.along:
            breaklines[index] = line = breaklines[index].copy()
            line[(line == line[vertex]).all(axis=1), 2] = blunder.expected
        else:
            xyz = blunder.x, blunder.y, blunder.expected
            breaklines[index] = np.insert(breaklines[index], vertex + 1, xyz, axis=0)
    return replace(survey, contours=contours, breaklines=breaklines, lakes=lakes)


def without_placeholders(survey: Survey, blunders: Sequence[LineBlunder]) -> Survey:
    """The survey with the placeholders among its blunders as unknown heights.

    A contour whose level is unknown is left out.
    """
    zeros = [blunder for blunder in blunders if blunder.kind == "placeholder"]
    survey = mended(survey, [replace(b, expected=np.nan) for b in zeros if b.lines != "contours"])
    if not (lost := [blunder.index for blunder in zeros if blunder.lines == "contours"]):
        return survey
    kept = np.delete(np.arange(len(survey.contours)), lost)
    origins = {**survey.line_origins, "contours": origins_of_lines(survey, "contours")[kept]}
    return replace(
        survey,
        contours=[survey.contours[index] for index in kept.tolist()],
        slopes=None if survey.slopes is None else survey.slopes[kept],
        line_origins=origins,
    )
