"""The surveyor's triangulated irregular network."""

from dataclasses import dataclass, replace

from ._contract import Requirements
from ._laplace import Laplace


@dataclass(frozen=True, kw_only=True)
class Tin(Laplace):
    """Flat triangles between the data: Delaunay's, except that none crosses a line.

    It is a membrane on a mesh with no vertex added. So only the vertices that have no height of
    their own are solved for: those of faults, outlines, and breaklines drawn in plan.
    """

    def requirements(self) -> Requirements:
        return replace(super().requirements(), refined=False)
