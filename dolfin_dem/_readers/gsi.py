"""Leica's GSI-8 and GSI-16."""

from .._core.errors import DemError
from .._survey.survey import Survey
from .files import Source
from .request import Request


def is_gsi(source: Source) -> bool:
    """Whether the file is in Leica's format."""
    return source.suffix == ".gsi"


def read_gsi(source: Source, request: Request) -> Survey:
    """The points that have coordinates."""
    raise DemError(f"{source} is in a format that is not read. Export it as CSV.")
