"""Every `sh` and `python` block of the manual runs, and every link leads somewhere."""

import re
import shlex
import shutil

import laspy
import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely
from terrains import ROOT, hills, on_cells, save, save_lines, scatter

from dolfin_dem import Grid, Raster, contours, write

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("[dfm]*/*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
CORNER, CRS = np.array([500_000, 4_000_000, 0]), "EPSG:32616"


def ground(x, y):
    return 150 + 3 * (hills((x - CORNER[0]) / 10, (y - CORNER[1]) / 10) - 55)


def sampled(count, seed):
    x, y, _ = (10 * scatter(hills, count, seed) + CORNER).T
    return np.column_stack([x, y, ground(x, y)])


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """A folder of the files that the examples name."""
    folder = tmp_path_factory.mktemp("samples")
    grid = Grid((500_000, 4_000_000, 501_000, 4_001_000), 100, 100, CRS)
    terrain = Raster(on_cells(ground, grid), grid)
    write(terrain, folder / "terrain.tif")
    save(folder / "survey.csv", sampled(100, 0))
    save(folder / "check.csv", sampled(30, 1))
    save_lines(folder / "contours.gpkg", contours(terrain, interval=20), CRS)
    save_lines(folder / "breaklines.gpkg", [sampled(2, 2)], CRS)
    save_lines(folder / "faults.gpkg", [sampled(2, 3)], CRS)
    outline = shapely.to_wkb([shapely.Point(500_500, 4_000_500).buffer(450)])
    pyogrio.raw.write(folder / "boundary.gpkg", outline, [], [], geometry_type="Polygon", crs=CRS)
    cloud = laspy.create(point_format=3)
    cloud.header.offsets = CORNER
    cloud.header.add_crs(pyproj.CRS(CRS))
    cloud.x, cloud.y, cloud.z = sampled(1500, 4).T
    cloud.classification[:], cloud.green[:] = 2, 40_000
    cloud.write(folder / "lidar.laz")
    for name in ("demos", "forms", "meshes"):
        (folder / name).symlink_to(ROOT / name)
    return folder


def plain_commands(code):
    """The arguments of each line, if all are `dolfin-dem` commands that need no shell."""
    lines = code.replace("\\\n", " ").splitlines()
    if all(re.fullmatch(r"dolfin-dem [\w ./:,=-]+", line) for line in lines):
        return [shlex.split(line)[1:] for line in lines]
    return None


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page(page, samples, run, cli, python, tmp_path):
    shutil.copytree(samples, tmp_path, symlinks=True, dirs_exist_ok=True)
    text = page.read_text()
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for language, code in BLOCK.findall(text):
        if name := re.match(r"# (\w+\.py)\n", code):
            (tmp_path / name[1]).write_text(code)
        elif page == ROOT / "README.md":  # One page runs just as a newcomer would run it.
            run(*(["sh", "-ec"] if language == "sh" else ["python", "-c"]), code)
        elif language == "python":
            python(code)
        elif commands := plain_commands(code):
            for arguments in commands:
                cli(*arguments)
        else:
            run("sh", "-ec", code)


def test_every_flag_has_help_and_is_in_the_manual():
    from dolfin_dem._cli.main import cli

    manual = "".join(page.read_text() for page in PAGES)
    for name in cli.list_commands(None):
        for option in cli.get_command(None, name).params:
            if option.param_type_name == "option":
                assert option.help, (name, option.name)
                assert any(flag in manual for flag in option.opts), (name, option.name)
