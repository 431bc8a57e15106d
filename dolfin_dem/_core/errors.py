"""The one error that users are meant to see."""

import traceback


class DemError(Exception):
    """Bad input or a failed solve. The message gives the place, the cause and a remedy."""


def blame(error: BaseException, file: str) -> str:
    """An error in a user's Python file as one line, with the line of that file it passed last."""
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    return f"{file}{f', line {lines[-1]}' if lines else ''}: {type(error).__name__}: {error}"
