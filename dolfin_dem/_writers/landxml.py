"""LandXML 1.2, the TIN that civil design programs and machine control exchange."""

from datetime import datetime
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from .. import __version__
from .._survey.crs import epsg_code
from .text import printable, write_rows
from .tin import Tin

_METRIC = (
    'Metric areaUnit="squareMeter" volumeUnit="cubicMeter" '
    'temperatureUnit="celsius" pressureUnit="milliBars"'
)
_IMPERIAL = (
    'Imperial areaUnit="squareFoot" volumeUnit="cubicYard" '
    'temperatureUnit="fahrenheit" pressureUnit="inHG"'
)
_UNITS = {
    "m": f'{_METRIC} linearUnit="meter"',
    "ft": f'{_IMPERIAL} linearUnit="foot"',
    "us-ft": f'{_IMPERIAL} linearUnit="USSurveyFoot"',
}


def write_landxml(tin: Tin, path: Path) -> None:
    """One surface, whose points are northing, easting and height."""
    tin = tin.to_scale(path.name)
    x, y, z = tin.vertices.T
    description = "; ".join(f"{key}: {text}" for key, text in tin.metadata.items())
    with path.open("w", encoding="utf-8") as stream:
        stream.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            '<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2" '
            f'{datetime.now():date="%Y-%m-%d" time="%H:%M:%S"}>\n'
            f"<Units><{_UNITS[tin.stated_unit(path.name)]}/></Units>\n{_coordinate_system(tin)}"
            f'<Application name="dolfin-dem" version="{__version__}"/>\n'
            f"<Surfaces>\n<Surface name={_quoted(path.stem)} desc={_quoted(description)}>\n"
            '<Definition surfType="TIN">\n<Pnts>\n'
        )
        write_rows(stream, '<P id="{}">{} {} {}</P>\n', np.arange(len(x)) + 1, y, x, z)
        stream.write("</Pnts>\n<Faces>\n")
        write_rows(stream, "<F>{} {} {}</F>\n", *(tin.triangles + 1).T)
        stream.write("</Faces>\n</Definition>\n</Surface>\n</Surfaces>\n</LandXML>\n")


def _coordinate_system(tin: Tin) -> str:
    if tin.crs is None:
        return ""
    code = epsg_code(tin.crs.to_2d())
    known = f'epsgCode="{code}" ' if code else ""
    name, wkt = _quoted(tin.crs.name), _quoted(tin.crs.to_wkt())
    return f"<CoordinateSystem {known}name={name} ogcWktCode={wkt}/>\n"


def _quoted(text: str) -> str:
    return quoteattr(printable(text), {'"': "&quot;"})
