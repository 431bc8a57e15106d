"""A river channel: where it lies, how wide it is, and which way it runs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from .._core import log
from .._core.arrays import Array
from .._core.errors import DemError
from .banks import area_between, evenly, joined, paired, width_of
from .lines import sample_lines
from .neighbours import Neighbours
from .survey import Survey
from .thalweg import rungs_between, thalweg

_SAMPLES_TO_A_WIDTH = 16
_SMOOTHING = 0.25
"""Of the width: the flow does not follow a bank's notches that are smaller than this."""
_MIDDLE = 0.7
"""Of the half width: heights further out may be those of the land."""
_MOST_SAMPLES = 20_000
_BANK_EXPONENT = 0.75
"""The top of the bank is where the rise over this power of the distance is greatest."""
_RATIO_OF_DISTANCES = 2**0.25
_LEAST_WIDTH = 3
"""In spacings: the data cannot show a narrower channel."""
_CELLS_ACROSS = 8
_VERGE = 0.25
"""Of the width: so much ground beside the channel is filled with it."""
MARGIN = 2.0
"""In half widths from the middle: where the channel's influence ends."""


@dataclass(frozen=True, eq=False)
class Flow:
    """The channel as seen from some positions."""

    direction: Array
    """Unit vectors, upstream or down."""
    offset: Array
    """The distance from the middle, in half widths: 1 on a bank."""
    width: Array
    gap: Array
    """The usual distance between cross-sections."""


class _Guide:
    """A line, smoothed."""

    def __init__(self, line: Array, width: float) -> None:
        from scipy.ndimage import gaussian_filter1d

        sigma = _SMOOTHING * _SAMPLES_TO_A_WIDTH
        pad = int(4 * sigma) + 1
        xy = evenly(line, width / _SAMPLES_TO_A_WIDTH)
        xy = np.pad(xy, ((pad, pad), (0, 0)), "reflect", reflect_type="odd")
        self.xy = gaussian_filter1d(xy, sigma, axis=0)[pad:-pad]
        tangents = np.gradient(self.xy @ [1, 1j])
        self._tangents, self._samples = _unit(tangents), Neighbours(self.xy)

    def seen_from(self, xy: Array) -> tuple[Array, Array]:
        """The distance to the line, and its direction there as a complex number."""
        distance, index = (each[:, 0] for each in self._samples.nearest(xy))
        return distance, self._tangents[index]


class _Reach:
    """A centreline, or two banks that run the same way."""

    def __init__(self, lines: list[Array], data: Array, spacing: float) -> None:
        if len(lines) == 2:
            self.width = width_of(area_between(*lines))
        else:
            self.width = _width_from(data, lines[0], spacing)
        self._guides = [_Guide(line, self.width) for line in lines]
        smooth = [guide.xy for guide in self._guides]
        self._between = area_between(*smooth) if len(lines) == 2 else None
        near = data[shapely.contains_xy(self._ground(smooth), *data[:, :2].T), :2]
        self.is_measured = bool(len(near))
        if not self.is_measured:
            return
        to_near = Neighbours(near)
        self.surveyed = self._ground([self._trimmed(line, to_near) for line in smooth])
        inner = near[self.flow(near)[1] < _MIDDLE]
        probes = self._trimmed(smooth[0], to_near)
        distances = Neighbours(inner if len(inner) else near).nearest(probes)[0][:, 0]
        if self._between is not None:
            # The probes stand on a bank, and only the distance along the flow counts.
            distances = np.sqrt((distances**2 - ((1 - _MIDDLE) * self.width / 2) ** 2).clip(0))
        # Between even sections, the mean distance to the nearest is a quarter of their gap.
        self.gap = 4 * float(distances.mean())

    def flow(self, xy: Array) -> tuple[Array, Array]:
        """The direction, as a complex number, and the offset.

        Between banks at the distances a and b, the flow keeps a / (a + b) constant.
        """
        a, along_a = self._guides[0].seen_from(xy)
        if self._between is None:
            return along_a, 2 * a / self.width
        b, along_b = self._guides[1].seen_from(xy)
        inside = shapely.contains_xy(self._between, *xy.T)
        direction = np.where(inside, b * along_a + a * along_b, np.where(a < b, along_a, along_b))
        outside = 1 + 2 * np.minimum(a, b) / self.width
        return _unit(direction), np.where(inside, abs(a - b) / (a + b + 1e-300), outside)

    def thalweg(self, heights: Array) -> Array:
        """Heights along the deepest line, between the cross-sections among `heights`."""
        heights = heights[shapely.contains_xy(self.surveyed, *heights[:, :2].T)]
        if not len(heights):
            return heights
        if self._between is None:
            line = self._guides[0].xy @ [1, 1j]
            sides = line[:, None] + np.outer(_unit(np.gradient(line)), [0.5j, -0.5j]) * self.width
            rungs = np.stack([sides.real, sides.imag], axis=2)
        else:
            rungs = rungs_between(*(guide.xy for guide in self._guides))
        return thalweg(rungs, heights, self.width, self.width / _SAMPLES_TO_A_WIDTH)

    def _trimmed(self, line: Array, data: Neighbours) -> Array:
        """The line from the first cross-section to the last."""
        distance = data.nearest(line)[0][:, 0]
        near = np.flatnonzero(distance <= distance.min() + self.width / 2)
        return line[max(near[0] - 1, 0) : near[-1] + 2]

    def _ground(self, lines: list[Array]) -> shapely.Geometry:
        if len(lines) == 2:
            return area_between(*lines).buffer(self.width / _SAMPLES_TO_A_WIDTH, quad_segs=2)
        return shapely.LineString(lines[0]).buffer(self.width / 2, cap_style="flat")


class Channel:
    """The reaches of `Survey.channel` in which heights were measured."""

    def __init__(self, survey: Survey, spacing: float) -> None:
        # A channel's own heights are breaklines too, but say nothing of its cross-section.
        own = {line.tobytes() for line in survey.channel}
        lines = [line for line in survey.breaklines if line.tobytes() not in own]
        data = np.concatenate([survey.points, sample_lines([*lines, *survey.contours], spacing)])
        groups = paired(joined(survey.channel)) if len(data) else []
        reaches = [_Reach(group, data, spacing) for group in groups]
        self._reaches = [reach for reach in reaches if reach.is_measured]
        if not self._reaches:
            x, y, _ = survey.channel[0][0]
            raise DemError(
                f"No height lies in the channel that starts at ({x:.10g}, {y:.10g}). "
                "Give cross-sections of it, and check that both have the same CRS."
            )
        for group, reach in zip(groups, reaches, strict=True):
            x, y = group[0][0]
            kind = f"{'banks' if len(group) == 2 else 'centreline'} from ({x:.10g}, {y:.10g})"
            if reach.is_measured:
                log.note(f"Channel: the {kind}, about {reach.width:.3g} wide.")
            else:
                log.warn(f"Left out the channel's {kind}, since no height lies in that reach.")

    @cached_property
    def area(self) -> shapely.Geometry:
        """The bed and the banks' tops, from the first cross-section to the last."""
        return shapely.union_all(
            [reach.surveyed.buffer(_VERGE * reach.width, quad_segs=2) for reach in self._reaches]
        )

    @property
    def step(self) -> float:
        """The widest cell that can carry the narrowest reach's cross-section."""
        return min(reach.width for reach in self._reaches) / _CELLS_ACROSS

    def flow(self, x: Array, y: Array) -> Flow:
        """That of the reach whose middle is nearest, in its own widths."""
        xy = np.column_stack([x, y])
        directions, offsets = zip(*(reach.flow(xy) for reach in self._reaches), strict=True)
        nearest = np.argmin(offsets, axis=0)
        direction = np.array(directions)[nearest, np.arange(len(xy))]
        width, gap = np.array([(reach.width, reach.gap) for reach in self._reaches])[nearest].T
        vectors = np.column_stack([direction.real, direction.imag])
        return Flow(vectors, np.min(offsets, axis=0), width, gap)

    def thalweg(self, heights: Array) -> Array:
        """Heights along the deepest line, between the cross-sections among `heights`."""
        return np.concatenate([reach.thalweg(heights) for reach in self._reaches])

    def cell_sizes(self, x: Array, y: Array, rate: float) -> Array:
        """The longest edges that carry the cross-section, growing at `rate` beyond the margin."""
        flow = self.flow(x, y)
        return flow.width * (1 / _CELLS_ACROSS + rate * (flow.offset - MARGIN).clip(0) / 2)


def _unit(numbers: Array) -> Array:
    return numbers / (abs(numbers) + 1e-300)


def _width_from(data: Array, centreline: Array, spacing: float) -> float:
    """Twice the distance at which the mean cross-section first stops rising steeply."""
    least = _LEAST_WIDTH * spacing
    line = evenly(
        centreline, max(spacing / 2, shapely.LineString(centreline).length / _MOST_SAMPLES)
    )
    to_data, nearest = (each[:, 0] for each in Neighbours(data).nearest(line))
    distance, foot = (each[:, 0] for each in Neighbours(line).nearest(data))
    # Only beside a height on the centreline is the rise above the bed known.
    known = (to_data[foot] <= np.maximum(spacing, distance / 4)) & (distance > spacing / 2)
    known &= (foot > 0) & (foot < len(line) - 1) | (to_data[foot] <= spacing)
    if not known.any():
        return least
    distance, rise = distance[known], abs(data[:, 2] - data[nearest[foot], 2])[known]
    bands = np.floor(np.log(distance / spacing) / np.log(_RATIO_OF_DISTANCES))
    out, up = np.transpose(
        [(distance[bands == b].mean(), np.median(rise[bands == b])) for b in np.unique(bands)]
    )
    score = up / out**_BANK_EXPONENT
    beaten = ((score > score[:, None]) & (out <= 2 * out[:, None])).any(axis=1)
    return max(2 * float(out[(~beaten & (score >= score.max() / 3)).argmax()]), least)
