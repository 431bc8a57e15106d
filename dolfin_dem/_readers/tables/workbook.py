"""An Excel sheet as lines of text, so that one reader serves both."""

import io
from typing import IO, Any

from ..._core.errors import DemError
from ..files import Source, listed, parsing
from .notation import is_number


def open_sheet(source: Source) -> IO[bytes]:
    """The one sheet that holds points, a row to a line, with tabs between the cells."""
    import openpyxl

    with parsing(source.path, "an Excel workbook"), source.path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        shown = [s.title for s in book.worksheets if source.layer or s.sheet_state == "visible"]
        sheets = {name: _rows(book[name]) for name in source.chosen(shown)}
    tables = [
        name
        for name, rows in sheets.items()
        if any(sum(map(is_number, row)) >= 3 for row in rows[:1000])
    ]
    if not tables:
        raise DemError(f"{source} has no row of three numbers. A table needs x, y and height.")
    if len(tables) > 1:
        raise DemError(
            f"{source} has numbers on the sheets {listed(tables)}. "
            f"Name the one to read, as in {source}:{tables[0]}."
        )
    rows = sheets[tables[0]]
    margin = min(next(i for i, cell in enumerate(row) if cell) for row in rows if any(row))
    return io.BytesIO("\n".join("\t".join(row[margin:]) for row in rows).encode())


def _rows(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the sheet short.
    return [
        ["" if cell is None else " ".join(str(cell).replace('"', "").split()) for cell in row]
        for row in sheet.iter_rows(values_only=True)
    ]
