"""Fixtures that every test may use."""

import gc
import logging
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import warnings
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import settings

import dolfin_dem  # noqa: F401 - sets one BLAS thread before NumPy loads

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

BIN = Path(sys.executable).parent
# A copy from before MPI starts in this process, whose variables would mislead a child.
ENVIRONMENT = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}

HDF5_FILES = (".nc", ".xdmf")
"""Whether these work depends on the order in which a process loads its libraries."""


def checked(result, ok):
    assert (result.returncode == 0) == ok, result.stdout + result.stderr
    assert "Traceback" not in result.stderr, result.stderr
    return result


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
        return checked(result, ok)

    return run


@pytest.fixture
def cli(run, tmp_path):
    """`run` for `dolfin-dem`; but a plain call stays in this process, whose libraries are loaded.

    Where the process itself is what is tested, call `run("dolfin-dem", ...)`.
    """

    def cli(*arguments, ranks=1, ok=True, **options):
        words = ["dolfin-dem", *map(str, arguments)]
        if ranks > 1 or options or any(word.endswith(HDF5_FILES) for word in words):
            return run(*words, ranks=ranks, ok=ok, **options)
        result = as_a_program(
            lambda: runpy.run_module("dolfin_dem", run_name="__main__"), words, tmp_path
        )
        return checked(result, ok)

    return cli


@pytest.fixture
def python(run, tmp_path):
    """Run Python code that must succeed, in `tmp_path` and, as with `cli`, in this process."""

    def python(code):
        # Importing DOLFINx by hand can displace the HDF5 library for every later test.
        if any(word in code for word in (*HDF5_FILES, "dolfinx", "petsc4py")):
            return run(sys.executable, "-c", code)
        result = as_a_program(lambda: exec(code, {"__name__": "__main__"}), ["-c"], tmp_path)
        return checked(result, ok=True)

    return python


def as_a_program(main, argv, folder):
    """Call `main`, and return what a process that did so would have printed and exited with."""
    status = 0
    with (
        chdir(folder),
        mock.patch.object(sys, "argv", argv),
        imported_afresh(),
        captured(1, redirect_stdout) as stdout,
        captured(2, redirect_stderr) as stderr,
        warnings.catch_warnings(record=True) as warned,
    ):
        warnings.simplefilter("ignore", DeprecationWarning)  # As Python does outside pytest.
        try:
            main()
        except SystemExit as end:
            status = end.code or 0
        if not isinstance(status, int):
            print(status, file=sys.stderr)
            status = 1
        for each in warned:
            text = warnings.formatwarning(each.message, each.category, each.filename, each.lineno)
            sys.stderr.write(text)
        return subprocess.CompletedProcess(argv, status, stdout(), stderr())


@contextmanager
def imported_afresh():
    """Inside, the package starts with no state; after, what a command sets up is undone."""

    def unload():
        ours = [name for name in sys.modules if name.partition(".")[0] == "dolfin_dem"]
        return {name: sys.modules.pop(name) for name in ours}

    logger = logging.getLogger("dolfin_dem")
    with ExitStack() as undo:
        undo.callback(sys.modules.update, unload())
        undo.callback(unload)
        undo.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
        undo.callback(gc.set_threshold, *gc.get_threshold())
        undo.callback(gc.unfreeze)
        undo.callback(logger.setLevel, logger.level)
        undo.enter_context(mock.patch.multiple(logger, handlers=[], filters=[]))
        logger.setLevel(logging.NOTSET)
        yield


@contextmanager
def captured(descriptor, redirect):
    """Yield a function that reads what Python, or a C library, has written to that stream."""
    with tempfile.TemporaryFile("a+", 1, errors="backslashreplace") as file, redirect(file):

        def read():
            file.seek(0)
            return file.read()

        before = os.dup(descriptor)
        os.dup2(file.fileno(), descriptor)
        try:
            yield read
        finally:
            os.dup2(before, descriptor)
            os.close(before)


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
