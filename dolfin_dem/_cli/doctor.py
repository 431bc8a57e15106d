"""`dolfin-dem doctor`: try each part of the stack, and say what to install."""

import platform
import subprocess
import sys
from typing import Any

import click

from .. import __version__
from .._core import ranks
from .._core.errors import DemError
from . import options, probes

_PATIENCE_SECONDS = 300


@click.command("doctor")
@options.as_json
def command(as_json: bool) -> None:
    """Check the compiler, gmsh, MPI and PETSc, and solve a tiny survey.

    Each failure comes with its remedy, and makes the exit status 1.
    """
    checks = ranks.from_root(_examine)
    failed = [name for name, check in checks.items() if not check["ok"]]
    if as_json:
        options.print_json({"version": __version__, "ok": not failed, "checks": checks})
    else:
        click.echo(f"dolfin-dem {__version__}, Python {platform.python_version()}")
        for name, check in checks.items():
            click.echo(f"{'ok' if check['ok'] else 'FAILED':<7}{name:<9}{check['detail']}")
    if failed:
        raise DemError(f"These checks failed: {', '.join(failed)}.")


def _examine() -> dict[str, dict[str, Any]]:
    checks: dict[str, dict[str, Any]] = {}
    for name in probes.PROBES:
        if name == "solve" and not all(check["ok"] for check in checks.values()):
            checks[name] = {"ok": False, "detail": "Not tried, until the other checks pass."}
        else:
            checks[name] = _in_own_process(name)
    return checks


def _in_own_process(name: str) -> dict[str, Any]:
    """A broken MPI or PETSc does not raise: it kills the process that loads it."""
    try:
        result = subprocess.run(
            [sys.executable, "-P", "-m", probes.__name__, name],
            env=probes.outside_mpi(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return {"ok": False, "detail": f"No answer in {_PATIENCE_SECONDS} s."}
    ok = result.returncode == 0
    said = probes.last_line(result.stdout if ok else result.stderr)
    return {"ok": ok, "detail": said or f"It crashed with status {result.returncode}."}
