"""The one error that users are meant to see."""


class DemError(Exception):
    """Bad input or a failed solve. The message gives the place, the cause and a remedy."""
