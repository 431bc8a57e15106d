"""A model, discretised and solved with DOLFINx and PETSc."""

from .._core.stack import load_fenics

load_fenics()
