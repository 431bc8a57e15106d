"""What each release offered still works. record.py wrote the folders beside this file."""

import json
from pathlib import Path

import numpy as np
import pytest
from release import record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
MESH_TOLERANCES = dict(zip(record.MESHES, (1e-4, 0.01, 0.01), strict=True))
"""RMS, as a share of the relief. The quads are fixed; the other two may be graded differently."""


def recorded(file, section=None):
    """A case for each entry that each release has in that file."""
    cases = []
    for release in RELEASES:
        entries = json.loads((release / file).read_text())
        for name, entry in (entries[section] if section else entries).items():
            cases.append(pytest.param(release, name, entry, id=f"{release.name}-{name.split()[0]}"))
    return pytest.mark.parametrize(("release", "name", "then"), cases)


def assert_takes_the_same_calls(now, then):
    """Old parameters keep name, kind, order and default; new ones are optional, and come after."""
    old = {name for name, _, _ in then}
    assert [row for row in now if row[0] in old] == then
    positional = [row for row in then if row[1] != "KEYWORD_ONLY"]
    assert now[: len(positional)] == positional
    for name, kind, default in now:
        assert name in old or default != "required" or kind.startswith("VAR_"), name


@pytest.fixture(scope="module")
def names():
    return record.names()


@pytest.fixture(scope="module")
def metadata():
    return record.metadata()


def test_the_first_release_is_recorded():
    assert "0.1.0" in [release.name for release in RELEASES]


@recorded("interface.json", "names")
def test_a_public_name(release, name, then, names):
    assert_takes_the_same_calls(names[name], then)


@recorded("interface.json", "members")
def test_a_documented_member(release, name, then):
    assert_takes_the_same_calls(record.members([name])[name], then)


@recorded("interface.json", "commands")
def test_a_command_keeps_its_flags(release, name, then):
    now = record.plain(record.commands()[name])
    for flag, was in then.items():
        assert now[flag]["values"] == was["values"], flag
        assert now[flag]["repeats"] >= was["repeats"], flag
        assert was["default"] in (None, now[flag]["default"]), flag
        assert set(now[flag]["choices"]) >= set(was["choices"]), flag
        assert was["choices"] or not now[flag]["choices"], flag
    for flag in now:
        assert not now[flag]["required"] or then[flag]["required"], flag


@recorded("interface.json", "json")
def test_json_keeps_its_keys(release, name, then, cli, tmp_path):
    record.save_inputs(tmp_path)
    now = record.keys(json.loads(cli(*name.split(), "--json").stdout))
    for key, kind in then.items():
        assert kind in (now[key], "any"), key


@recorded("interface.json", "metadata")
def test_metadata_keep_their_keys(release, name, then, metadata):
    assert set(metadata[name]) >= set(then)


@pytest.mark.parametrize("mesh", record.MESHES)
@recorded("heights.json")
def test_an_example_form_gives_the_same_heights(release, name, then, mesh):
    change = record.heights(release / "forms" / name, mesh) - then[mesh]
    assert np.sqrt(np.mean(change**2)) < MESH_TOLERANCES[mesh] * np.ptp(then[mesh])


@recorded("files.json")
def test_a_written_file_opens_whole(release, name, then):
    now = record.contents(release / "files" / name)
    assert (now["epsg"], now["z_unit"]) == (then["epsg"], then["z_unit"])
    assert now["metadata"].items() >= then["metadata"].items()
    for part, numbers in then["numbers"].items():
        np.testing.assert_allclose(now["numbers"][part], numbers, rtol=0, atol=1e-6, err_msg=part)
