"""How a surface was made and how well it fits, for the uncertainty, the report and `--json`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import log, ranks
from .._core.arrays import Array
from .._surfaces.surface import Surface
from .._survey.lines import sample_lines
from .._survey.survey import Survey, place_of
from ..models._contract import Method
from .blunders import Blunders
from .catalogue import name_of, parameters_of
from .discretise import Plan
from .frame import Frame

_NAMED = 10


@dataclass(eq=False)
class Record:
    """Making one measures the misfit and says it. Collective."""

    frame: Frame
    model: Method
    plan: Plan
    surface: Surface
    """In the site's coordinates."""
    chosen: list[str]
    """The flags that repeat what `auto` chose."""

    def __post_init__(self) -> None:
        survey = self.frame.site.survey
        on_lines = sample_lines((*survey.contours, *survey.breaklines), self.frame.site.spacing / 2)
        self._samples = (
            np.concatenate([survey.points, on_lines]) if len(on_lines) else survey.points
        )
        x, y, z = self._samples[ranks.share_of(len(self._samples))].T
        self.misfit: Array = np.concatenate(ranks.gathered(z - self.surface._at(x, y)))
        """Data less surface, at the points and then along the lines."""
        self.blunders: list[dict[str, Any]] = []
        known = np.append(self.misfit[~np.isnan(self.misfit)], 0)
        self._rms = round(float(np.sqrt(known @ known / max(len(known) - 1, 1))), 9)
        self._largest = round(float(abs(known).max()), 9)
        log.note(f"Misfit at the data: RMS {self._rms:.3g}, largest {self._largest:.3g}.")

    def name_blunders(self, measured: Survey, found: Blunders, robust: bool) -> None:
        """Keep the suspects, and tell the user of the worst."""
        positions = self.frame.outward(measured.points[found.index]).tolist()
        self.blunders = [
            {"place": place_of(measured, index), "x": x, "y": y, "z": z, "expected": expected}
            for index, (x, y, z), expected in zip(
                found.index, positions, found.expected.tolist(), strict=True
            )
        ]
        for each in self.blunders[:_NAMED]:
            log.warn(
                f"Likely blunder at {each['place']}: height {each['z']:.10g}, "
                f"where its neighbours suggest {each['expected']:.6g}."
            )
        if count := len(self.blunders):
            subject = f"{count:,} likely blunder{'s' * (count > 1)}"
            fate = (
                f"Down-weighted {subject}." if robust else f"Kept {subject}; --robust down-weights."
            )
            log.note(fate + " --json and --report list all." * (count > _NAMED))

    def residuals(self) -> Array:
        """Rows of x, y and data less surface, in the user's coordinates."""
        rows = np.column_stack([self._samples[:, :2], self.misfit])
        return self.frame.outward(rows[~np.isnan(self.misfit)])

    def figures(self) -> dict[str, Any]:
        """What `grid --json` prints."""
        grid = self.frame.grid
        return {
            "model": name_of(self.model),
            "parameters": parameters_of(self.model),
            "mesh": self.surface.metadata.get("mesh"),
            "iterations": int(self.surface.metadata.get("iterations", 0)),
            "bounds": grid.bounds,
            "columns": grid.columns,
            "rows": grid.rows,
            "misfit_rms": self._rms,
            "misfit_max": self._largest,
            "blunders": self.blunders,
        }
