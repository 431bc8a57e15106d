"""Fixtures that every test may use."""

import logging
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import dolfin_dem  # noqa: F401 - sets one BLAS thread before NumPy loads

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

BIN = Path(sys.executable).parent
# A copy from before MPI starts in this process, whose variables would mislead a child.
ENVIRONMENT = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}


@pytest.fixture
def run(tmp_path):
    """Run a program in `tmp_path`, alone or under mpirun; by default it must succeed."""

    def run(*command, ranks=1, ok=True, env=None, **options):
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        result = subprocess.run(
            [*launcher, *map(str, command)],
            **{"cwd": tmp_path, "timeout": 300} | options,
            env=ENVIRONMENT | (env or {}),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert (result.returncode == 0) == ok, result.stdout + result.stderr
        assert "Traceback" not in result.stderr, result.stderr
        return result

    return run


@pytest.fixture
def cli(run):
    """`run` for `dolfin-dem`."""
    return lambda *arguments, **options: run("dolfin-dem", *arguments, **options)


@pytest.fixture
def messages(caplog):
    """Everything the library has said so far is in `messages.text`."""
    caplog.set_level(logging.INFO, logger="dolfin_dem")
    return caplog


@pytest.fixture
def real_data():
    """The folder of real files named by DOLFIN_DEM_DATA; the test skips without it."""
    folder = os.environ.get("DOLFIN_DEM_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("DOLFIN_DEM_DATA names no folder")
    return Path(folder).resolve()
