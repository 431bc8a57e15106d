"""What the user said about how to read their files."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._core.errors import DemError
from .files import listed
from .heights import check_unit


@dataclass(frozen=True)
class Request:
    """The options of `read_survey`. Each applies to those files that have a use for it."""

    crs: Any = None
    z_unit: str | None = None
    columns: str | None = None
    decimal: str | None = None
    z_field: str | None = None
    slope_field: str | None = None
    classes: Sequence[int] | str | None = None
    depth: bool = False
    nodata: float | None = None
    codes: Sequence[str] | str | None = None
    skip_codes: Sequence[str] | str | None = None
    _seen: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_unit(self.z_unit)
        if self.decimal not in (None, ".", ","):
            raise DemError(f"--decimal must be '.' or ',', not {self.decimal!r}.")

    def find(self, wanted: str | None, names: Iterable[str]) -> str | None:
        """The one of a file's column or field names that the user means by `wanted`."""
        names = list(names)
        self._seen.extend(names)
        return None if wanted is None else matching(wanted, names)

    def check_all_found(self) -> None:
        """After reading: a name that no file has is a slip, and must not pass unnoticed."""
        seen = [name for name in dict.fromkeys(self._seen) if name]
        for flag, wanted in (("--z-field", self.z_field), ("--slope-field", self.slope_field)):
            if wanted is not None and matching(wanted, seen) is None:
                remedy = f"Choose from {listed(seen)}." if seen else "Leave it out."
                raise DemError(f"No input has a field {wanted!r} for {flag}. {remedy}")


def matching(wanted: str, names: list[str]) -> str | None:
    """The name that is `wanted`, exactly or else in another case."""
    alike = (name for name in names if name.casefold() == wanted.strip().casefold())
    return wanted if wanted in names else next(alike, None)
