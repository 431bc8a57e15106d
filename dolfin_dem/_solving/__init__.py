"""A model, discretised and solved with DOLFINx and PETSc."""
