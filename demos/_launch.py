"""Running a demo alone or under mpirun, with one voice."""

import logging
import os
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path

from dolfin_dem import DemError

IS_ROOT = not any(int(os.environ.get(f"{name}_RANK", 0)) for name in ("PMI", "PMIX"))


def launch(main: Callable[[], None]) -> None:
    """Call `main`; only rank 0 prints, and bad input ends it with one line."""
    # Sparse samples of rough ground look like blunders.
    logging.getLogger("dolfin_dem").setLevel(logging.ERROR)
    with Path(os.devnull).open("w") as nowhere, redirect_stdout(sys.stdout if IS_ROOT else nowhere):
        try:
            main()
        except DemError as error:
            sys.exit(f"Error: {error}" if IS_ROOT else 1)
