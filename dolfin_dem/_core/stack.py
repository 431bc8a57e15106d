"""Loading MPI, PETSc and DOLFINx in the order they need, or saying how to get them."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from .errors import DemError

HOW_TO_INSTALL = (
    "On Linux x86_64, run `pip install dolfinx-solver-real==0.11.0.post0`, our `fenics` extra; "
    "elsewhere, `conda install -c conda-forge fenics-dolfinx=0.11`."
)
without_numba = False
"""Whether to keep FFCx from importing Numba, which takes 0.2 s and serves custom kernels only."""


@cache
def load_mpi() -> Any:
    """Start MPI, which must come before PETSc, and return `mpi4py.MPI`."""
    if find_spec("dolfinx_solver"):
        # The wheel's UCX aborts while probing the network devices of some cloud hosts.
        os.environ.setdefault("UCX_TLS", "self,sm,tcp")
        _require("dolfinx_solver", "DOLFINx")
    return _require("mpi4py.MPI", "MPI (mpi4py, which comes with DOLFINx)")


def load_fenics() -> None:
    """Make `dolfinx`, `petsc4py` and `ufl` safe to import."""
    load_mpi()
    _require("petsc4py.PETSc", "PETSc (petsc4py, which comes with DOLFINx)")
    with hidden(*["numba"] * without_numba):
        _require("dolfinx.fem", "DOLFINx")


@contextmanager
def hidden(*modules: str) -> Iterator[None]:
    """Make importing these modules fail, for a library that takes them only if it can."""
    before = {name: sys.modules.get(name) for name in modules}
    sys.modules.update(dict.fromkeys(modules))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name, module in before.items():
            del sys.modules[name]
            if module is not None:
                sys.modules[name] = module


def _require(module: str, name: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise DemError(f"{name} is needed and did not load ({error}). {HOW_TO_INSTALL}") from error
