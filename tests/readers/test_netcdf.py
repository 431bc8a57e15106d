"""NetCDF grids are placed by their axes, or refused."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import xarray
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from dolfin_dem import DemError, Grid, Raster, read_raster, read_survey, write

X, Y = 500005 + 10.0 * np.arange(4), 4000025 - 10.0 * np.arange(3)
Z = np.arange(1.0, 13).reshape(3, 4)
GRID = Grid((500000, 4000000, 500040, 4000030), 4, 3, 32616)


def cf(x=X, y=Y, units=("m", "m"), crs=32616, names="xy", values=Z, **attributes):
    axes = {n: (n, c, {"units": u}) for n, c, u in zip(names, (x, y), units, strict=True)}
    data = xarray.Dataset({"z": (tuple(names)[::-1], values, attributes)}, axes)
    if crs:
        data["crs"] = (), 0, pyproj.CRS(crs).to_cf()
        data["z"].attrs["grid_mapping"] = "crs"
    return data


def saved(data, **options):
    data.to_netcdf("a.nc", **options)
    return "a.nc"


@pytest.mark.parametrize(
    "stored",
    [
        cf,
        lambda: cf().transpose("x", "y"),
        lambda: cf().isel(x=slice(None, None, -1), y=slice(None, None, -1)),
        lambda: cf().expand_dims(time=1),
        lambda: cf(X / 1000, Y / 1000, ("km", "kilometres")),
        lambda: cf(values=Z * -100, units=("m", "m"), positive="down").pipe(in_centimetres),
        lambda: cf().assign(count=lambda data: data.z * 0),
        lambda: Raster(Z, GRID).to_xarray(),
    ],
)
def test_however_it_is_stored(stored):
    read = read_raster(saved(stored()))
    assert_allclose(read.values, Z)
    assert_allclose(read.grid.bounds, GRID.bounds, rtol=0, atol=1e-6)
    assert read.grid.crs == GRID.crs


def in_centimetres(data):
    data.z.attrs["units"] = "cm"
    return data


def test_gdal_places_what_xarray_saves():
    with rasterio.open(saved(Raster(Z, GRID).to_xarray())) as file:
        assert (tuple(file.bounds), file.crs.to_epsg()) == (GRID.bounds, 32616)
        assert_array_equal(file.read(1), Z)


def test_a_false_origin_in_kilometres():
    data = cf(X / 1000, Y / 1000, ("km", "km"))
    del data.crs.attrs["crs_wkt"]
    data.crs.attrs["false_easting"] = 500
    crs = read_raster(saved(data)).grid.crs
    assert pyproj.Transformer.from_crs(crs, 32616).transform(5e5, 4e6) == pytest.approx((5e5, 4e6))


def test_axes_in_single_precision():
    x = (4500000.15 + 0.3 * np.arange(400)).astype("f4")
    read = read_raster(saved(cf(x, values=np.ones((3, 400)))))
    assert_allclose(read.grid.bounds[::2], (4500000, 4500120), rtol=0, atol=0.02)


@pytest.mark.parametrize(
    ("names", "units"), [("xy", ("degrees_east", "degree_N")), (("lon", "lat"), ("", ""))]
)
def test_degrees_with_no_grid_mapping(names, units):
    read = read_raster(saved(cf([178, 179, -180, -179], [3, 2, 1], units, None, names)))
    assert read.grid == Grid((177.5, 0.5, 181.5, 3.5), 4, 3, 4326)
    assert_array_equal(read.values, Z)


def test_uneven_axes_give_points_but_no_raster():
    name = saved(cf(X + np.array([0, 0, 0, 50])))
    assert read_survey(name).points[3].tolist() == [500085, 4000025, 4]
    with pytest.raises(DemError, match="unevenly spaced"):
        read_raster(name)


def test_one_of_several_grids():
    name = saved(cf().rename(z="ice").assign(bed=lambda data: data.ice - 9))
    with pytest.raises(DemError, match=r"'ice', 'bed'.*a.nc:ice"):
        read_raster(name)
    assert_array_equal(read_raster("a.nc:bed").values, Z - 9)


def test_a_single_row_keeps_its_cells():
    grid = Grid((0, 0, 8, 5), 4, 1, 32616)
    write(Raster(Z[:1], grid), "a.nc")
    assert read_raster("a.nc").grid == grid


def test_a_classic_file_that_is_cut_off(save):
    name = saved(cf(np.arange(400.0), values=np.ones((3, 400))), format="NETCDF3_CLASSIC")
    with pytest.raises(DemError, match="cut off"):
        read_raster(save(Path(name).read_bytes()[:-5000], name))


def test_any_axis_is_followed_or_refused():
    @given(st.lists(st.floats(-1e7, 1e7) | st.sampled_from([1, 2, np.nan]), min_size=4, max_size=4))
    def check(x):
        with suppress(DemError):
            points = read_survey(saved(cf(np.array(x, float)))).points
            assert_allclose(points[np.argsort(points[:, 2])][:4, 0], x, rtol=0, atol=1e-9)

    check()


def test_nodata_is_the_number_that_is_stored():
    packing = {"dtype": "i2", "scale_factor": 0.1, "add_offset": 5.0, "_FillValue": -999}
    values = read_raster(saved(cf(), encoding={"z": packing}), nodata=-30).values
    assert_allclose(values, np.where(Z == 2, np.nan, Z))
