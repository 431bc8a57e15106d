"""Every pair of features gives the known ground, or is refused by name."""

import sys

import pytest
from pairs import (
    PLAIN,
    Case,
    all_pairs,
    covering_jobs,
    job_of,
    name_of,
    pairs_in,
    refusal,
    write_meshes,
)
from terrains import ROOT

from dolfin_dem import DemError

JOBS = covering_jobs()
REFUSED = [job_of(pair) for pair in all_pairs() if refusal(job_of(pair))]
ON_AUTO = PLAIN | {"model": "auto", "lake": "unknown", "fault": True, "feet": True, "like": True}

ON_RANKS = """
import sys
from pathlib import Path
from pairs import Case, covering_jobs, name_of

for job in covering_jobs():
    if job["ranks"]:
        sys.stdout.write(f"<{name_of(job)}>")
        Case(job, Path(sys.argv[1])).check()
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_meshes(path := tmp_path_factory.mktemp("pairs"))
    return path


def test_the_jobs_hold_every_pair():
    assert set(all_pairs()) <= set().union(*map(pairs_in, JOBS + REFUSED))


@pytest.mark.parametrize("job", [*(job for job in JOBS if not job["ranks"]), ON_AUTO], ids=name_of)
def test_a_job_gives_the_known_ground(job, folder):
    Case(job, folder).check()


def test_jobs_on_two_ranks_give_the_known_ground(run, folder):
    program = sys.executable, "-m", "mpi4py", "-c", ON_RANKS, folder
    said = run(*program, ranks=2, env={"PYTHONPATH": f"{ROOT}:{ROOT}/tests"}).stdout
    assert all(said.count(f"<{name_of(job)}>") == 2 for job in JOBS if job["ranks"])


@pytest.mark.parametrize("job", REFUSED, ids=name_of)
def test_a_pair_that_cannot_be_solved_is_refused_by_name(job, folder):
    with pytest.raises(DemError, match=refusal(job)):
        Case(job, folder).reconstruct()
