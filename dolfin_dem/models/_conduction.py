"""A plate in a river channel: soft in bending, and taut along the flow."""

import numpy as np
from ufl import as_matrix, dot, grad

from .._core.arrays import Array, Spatial
from .._survey.channel import MARGIN, Channel, Flow
from .._survey.lines import sample_lines
from .._survey.point_blunders.find import blunders_of
from .._survey.survey import Survey
from ._contract import Domain, Expr, Heights

_FINEST = 10
"""The wavenumber, per width, of the finest shape that is carried from one section to the next."""
_LONGEST_GAP = 20
"""In widths. Any stiffer, and the equations would lose their precision."""
_TAUTEST, _SLIGHT_SMOOTHING = 10, 0.01
"""The most conductivity, per square spacing, that heights with so little smoothing can resist."""
_FULL = 1.3
"""In half widths from the middle. The top of a bank follows the channel as its bed does."""


def softness(domain: Domain) -> Expr:
    """The share of its bending stiffness that the plate keeps."""
    return domain.cell_field("softness", 1.0) if domain.has_channel else 1


def conduction(z: Expr, v: Expr, domain: Domain) -> Expr:
    """-div(κ t tᵀ grad z), for the flow's direction t. Alone, it makes z linear along it."""
    xx, yy, xy = domain.cell_field("conductivity", (0, 0, 0))
    flux = as_matrix([[xx, xy], [xy, yy]]) * grad(z + domain.trend)
    return dot(flux, grad(v)) * domain.dx


def deepest_line(channel: Channel, survey: Survey, spacing: float) -> Heights:
    """Where it changes sides between two sections, conduction alone would leave a sill."""
    points = np.delete(survey.points, blunders_of(survey, spacing).index, axis=0)
    lines = (*survey.contours, *survey.breaklines)
    vertices = survey.heights[len(survey.points) :]
    return Heights(channel.thalweg(np.vstack([points, vertices, sample_lines(lines, spacing)])))


def influence(flow: Flow) -> Array:
    """From 1 in the channel to 0 at its margin."""
    return np.clip((MARGIN - flow.offset) / (MARGIN - _FULL), 0, 1)


def channel_fields(channel: Channel, spacing: float, smoothing: float) -> dict[str, Spatial]:
    """The cell fields of both terms.

    Bending wipes out a shape of wavenumber k across the flow within the length √(κ / ε) / k² along
    it, for the softness ε. So κ / ε is set by the gap between the sections.
    """
    tautest = _TAUTEST / max(smoothing / _SLIGHT_SMOOTHING, 1)

    def coefficients(x: Array, y: Array) -> tuple[Array, Array, Array]:
        flow = channel.flow(x, y)
        ratio = np.minimum(flow.gap, _LONGEST_GAP * flow.width) ** 2 * (_FINEST / flow.width) ** 4
        kappa = np.minimum(ratio, tautest / spacing**2) + 1e-300
        share = influence(flow)
        return (kappa / (ratio + 1e-300)) ** share, kappa * share**2, flow.direction

    def conductivity(x: Array, y: Array) -> Array:
        _, kappa, t = coefficients(x, y)
        return kappa[:, None] * t[:, [0, 1, 0]] * t[:, [0, 1, 1]]

    return {"softness": lambda x, y: coefficients(x, y)[0], "conductivity": conductivity}
