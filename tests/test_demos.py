"""The demos of the finite element models run, and say what they should."""

import re
import sys

import numpy as np
from terrains import ROOT

from dolfin_dem import read_raster


def demo(name):
    return sys.executable, ROOT / "demos" / f"{name}.py"


def test_real_terrain(run, tmp_path):
    said = run(*demo("real_terrain"), ranks=2).stdout
    means = np.array(re.findall(r"\(([\d.]+)\)", said), float).reshape(4, 3)
    assert (np.diff(means, axis=0) < 0).all()
    assert (means[:, 1:] < means[:, :1]).all()
    assert read_raster(tmp_path / "out/real_terrain.tif").grid.crs.is_projected
    assert (tmp_path / "out/real_terrain.png").exists()


def test_a_missing_raster_is_one_message(run):
    assert (
        run(*demo("real_terrain"), "absent.tif", ranks=2, ok=False).stderr.count("absent.tif") == 1
    )


def test_paper_tables(run):
    assert run(*demo("paper_tables"), "--regular").stdout.count("\nregular") == 6


def test_contour_cases(run, tmp_path):
    laplace, gradient = map(float, re.findall(r"RMSE ([\d.]+)", run(*demo("contour_cases")).stdout))
    assert gradient < 0.8 * laplace
    assert (tmp_path / "out/contour_cases.png").exists()


def test_model_gallery(run):
    errors = np.array(re.findall(r"RMSE ([\d.]+)", run(*demo("model_gallery")).stdout), float)
    assert errors.reshape(2, 3).argmin(axis=1).tolist() == [2, 2]
