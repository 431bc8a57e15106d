"""The doctor passes a working stack, and names the remedy for a broken one."""

import json

import pytest

from dolfin_dem import DemError
from dolfin_dem._cli import probes


def test_a_working_stack_under_mpirun(cli):
    found = json.loads(cli("doctor", "--json", ranks=2).stdout)
    assert found["ok"]
    assert list(found["checks"]) == ["compiler", "gmsh", "gis", "mpi", "petsc", "solve"]


def test_missing_and_crashing_parts(cli, tmp_path):
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open')")
    (tmp_path / "dolfinx.py").write_text("import os; os._exit(9)")
    result = cli("doctor", ok=False, env={"CC": "no-such-cc", "PYTHONPATH": str(tmp_path)})
    for words in ("install gcc", "install libglu1-mesa", "crashed with status 9", "Not tried"):
        assert words in result.stdout
    assert "compiler, gmsh, petsc, solve" in result.stderr


def test_a_compiler_that_cannot_build(monkeypatch):
    monkeypatch.setenv("CC", "gcc -nostdinc")
    with pytest.raises(DemError, match="cannot build a Python extension"):
        probes.compiler()
