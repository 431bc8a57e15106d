"""What files do to heights: other units, and numbers that stand for none."""

import re

import numpy as np

from .._core.arrays import Array
from .._core.errors import DemError
from .._survey.crs import METRES

_SPELLINGS = {
    "m": r"m|met(er|re|ro)s?|masl|msnm|mamsl|m?ahd|maod",
    "ft": r"ft|ift|(int(ernationa)?l?)?f(oo|ee)t",
    "us-ft": r"us(survey)?(ft|foot|feet)|(ft|foot|feet)us|sft|usf|survey(ft|foot|feet)",
}
_NINES = [-999, -999.25, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -9999.999, 9999]
_PLACEHOLDERS = np.array([*_NINES, -99999, 99999, -999999, 999999, -32767, -32768, 32767, 65535])
_NEARBY = 200


def unit_named(text: str | None) -> str | None:
    """The unit of height that a file spells as `text`, if it is one."""
    word = re.sub(r"[\W_]", "", (text or "").lower())
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, word)), None)


def check_unit(z_unit: str | None) -> None:
    """Refuse a unit that heights cannot be stated in."""
    if z_unit not in (None, *METRES):
        raise DemError(f"Unknown height unit {z_unit!r}. Give --z-unit one of {', '.join(METRES)}.")


def missing(heights: Array) -> Array:
    """Which heights are NaN, or a number such as -9999 that no other height comes near."""
    absent = ~np.isfinite(heights)
    extreme = (heights <= -999) | (heights >= 9999)
    if extreme.any():
        values = heights[extreme]
        absent[extreme] = np.isin(values, _PLACEHOLDERS.astype(values.dtype)) | (abs(values) > 1e19)
        real = heights[~absent]
        if real.size:
            absent[extreme] &= (values < real.min() - _NEARBY) | (values > real.max() + _NEARBY)
    return absent
