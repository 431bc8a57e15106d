"""Jobs that mix the features of `reconstruct`, on ground whose true height is known.

A job is a dict with one value for each of `FEATURES`. The ground is laid out in metres on a square
of side 100, and is then placed in the job's CRS.
"""

import random
from itertools import combinations, product

import meshio
import numpy as np
import shapely
from pyproj import Transformer

import dolfin_dem as dem

PLATES = ("thin-plate", "steered", "blended")
MESHLESS = ("rbf-nurbs", "shepard", "gaussian")
SWITCHES = (
    *("boundary", "fault", "breakline", "contours", "voids", "feet", "degrees", "like"),
    *("robust", "uncertainty", "report", "ranks", "stream", "drain"),
)
FEATURES = {
    "model": ("laplace", "poisson", "tin", *PLATES, "gradient", *MESHLESS),
    "mesh": (None, "embedded", "lattice", "quads:24", "file"),
    "lake": (None, "level", "unknown"),
    "limits": (None, "number", "raster"),
} | dict.fromkeys(SWITCHES, (None, True))
"""None leaves a feature out. `ranks` is for whoever runs the job."""
PLAIN = {name: values[0] for name, values in FEATURES.items()}

US_FOOT = 1200 / 3937
UTM, STATE_PLANE, LONGITUDE_LATITUDE = 32618, 2263, 4326
PLACES = {
    UTM: ((585_000, 4_510_000), (1, 1)),
    STATE_PLANE: ((986_000, 208_000), (1 / US_FOOT, 1 / US_FOOT)),
    LONGITUDE_LATITUDE: ((-73.99, 40.74), (1 / 84_460, 1 / 111_050)),
}
"""The square's south-west corner in each CRS, and a metre in its units."""

CELLS = 25
BOUNDARY = shapely.Polygon(
    [(5, 7.3), (95, 5), (93.3, 95), (9, 91.2)], [shapely.box(52, 76, 60, 84).exterior]
)
LAKE, LEVEL = shapely.box(16, 60, 36, 80), 52.0
FAULT_X, THROW = 72.0, 6.0
RIDGE_Y = 26.0
VOID = shapely.box(60, 16, 84, 36)
"""The fault and the breakline cross in it."""
STREAM = np.column_stack([np.linspace(6, 66, 16), np.linspace(46, 50, 16)])
"""Drawn uphill."""
BLUNDER_NEAR, BLUNDER = (54, 42), 40.0
LOWEST, HIGHEST = 51.0, 57.0

SMOOTH_TOLERANCE, ROUGH_TOLERANCE = 0.5, 1.5
"""Metres, in any cell. Membranes and weighted means flatten a slope between the data."""
EXACT = 1e-6
LEAST_COVERED = 0.75
"""Of errors within 1.96 standard errors. Held-out data cannot foresee all of a wide void."""
RASTER_OF_LIMITS = 1e-4
"""How far a plane in metres is from a plane in degrees."""


def refusal(job):
    """The words by which the job must be refused, or None if it must be solved."""
    model, mesh = job["model"], job["mesh"]
    if model in MESHLESS and mesh:
        return "does not apply to a meshless model"
    if mesh == "file" and job["degrees"]:
        return "needs data in a projected CRS"
    plain_mesh, flow = mesh not in (None, "embedded"), job["stream"] or job["drain"]
    if flow and model == "tin":
        return "cannot follow streams or --drain"
    unmet = {
        "faults": job["fault"] and (plain_mesh or model in MESHLESS),
        "breaklines": job["breakline"] and (plain_mesh or model in MESHLESS),
        "lakes": job["lake"] and plain_mesh and mesh != "lattice",
        "lakes of unknown level": job["lake"] == "unknown" and model in MESHLESS,
        "streams or --drain": flow and model in MESHLESS,
        "slope lines": model == "gradient" and plain_mesh,
        "triangles of a TIN": model == "tin" and plain_mesh,
    }
    return next((f"cannot (hold|honour) {need}" for need in unmet if unmet[need]), None)


def pairs_in(job):
    return set(combinations([(name, job[name]) for name in FEATURES if job[name]], 2))


def all_pairs():
    chosen = [[(name, value) for value in values if value] for name, values in FEATURES.items()]
    return [pair for both in combinations(chosen, 2) for pair in product(*both)]


def covering_jobs():
    """Few jobs that hold every pair that is not refused: each takes the most new pairs it can."""
    rng = random.Random(0)
    wanted = [pair for pair in all_pairs() if not refusal(job_of(pair))]
    jobs = []
    while wanted:
        left = set(wanted)
        tries = [_grown(wanted[0], left, rng) for _ in range(10)]
        jobs.append(max(tries, key=lambda job: len(pairs_in(job) & left)))
        left -= pairs_in(jobs[-1])
        wanted = [pair for pair in wanted if pair in left]
    return jobs


def job_of(pair):
    """The least job that has both features."""
    job = PLAIN | dict(pair)
    if job["model"] in ("steered", "blended") and job["limits"]:
        return job | {"mesh": "quads:24"}
    return job | {"contours": True} if job["model"] == "gradient" else job


def _grown(pair, wanted, rng):
    job = job_of(pair)
    free = [name for name in FEATURES if job[name] == PLAIN[name] and name not in dict(pair)]
    for name in rng.sample(free, len(free)):
        options = [job | {name: value} for value in FEATURES[name]]
        allowed = [each for each in options if not refusal(each) and _tells_something(each)]
        job = max(allowed or [job], key=lambda option: len(pairs_in(option) & wanted))
    return job


def _tells_something(job):
    """Whether every feature has work to do, at a fair price. Other pairs get a job each."""
    # Another CRS turns a raster into points, and degrees into metres.
    if job["like"] and (job["voids"] or job["degrees"]):
        return False
    if job["voids"] and (job["stream"] or job["drain"]):  # So does water.
        return False
    if job["model"] == "gradient" and not job["contours"]:
        return False
    # The check of contour levels looks across faults, and takes a throw for a mistyped level.
    if job["fault"] and job["contours"] and job["robust"]:
        return False
    if job["model"] in ("laplace", "poisson", "tin"):
        return not (job["ranks"] and job["report"])
    # The other models are slower, and each of these multiplies the work.
    trials, more_data = job["uncertainty"] or job["report"], job["contours"] or job["voids"]
    factors = [trials, job["ranks"], job["limits"] and job["model"] not in MESHLESS]
    return sum(map(bool, [*factors, more_data and job["model"] != "gradient"])) <= 1


def name_of(job):
    words = {name: name if value is True else value for name, value in job.items() if value}
    return "+".join(f"{k}={w}" if k in ("lake", "limits") else w for k, w in words.items())


def write_meshes(folder):
    """A mesh of triangles for each projected CRS, wide enough for every placing of the square."""
    count = 33
    corner = np.arange(count * count).reshape(count, count)[:-1, :-1].reshape(-1, 1, 1)
    cells = (corner + np.array([[0, 1, count + 1], [0, count + 1, count]])).reshape(-1, 3)
    local = np.stack(np.meshgrid(*[np.linspace(-4, 104, count)] * 2), -1).reshape(-1, 2)
    for own, solved in product(PLACES, (UTM, STATE_PLANE)):
        xy = reprojected(placed(local, own), own, solved)
        points = np.column_stack([xy, np.zeros(len(xy))])
        meshio.write_points_cells(folder / f"{own}_{solved}.vtu", points, [("triangle", cells)])


def placed(local, crs):
    corner, metre = PLACES[crs]
    return corner + np.multiply(local, metre)


def reprojected(xy, source, target):
    move = Transformer.from_crs(source, target, always_xy=True).transform
    return np.column_stack(move(*xy.T))


def centres(grid):
    return np.stack(np.meshgrid(grid.x, grid.y), -1).reshape(-1, 2)


class Case:
    """One job's ground, survey and checks. `local` positions and all checks are in metres."""

    def __init__(self, job, folder):
        self.job, self.folder = job, folder
        self.crs = LONGITUDE_LATITUDE if job["degrees"] else STATE_PLANE if job["feet"] else UTM
        self.unit = US_FOOT if job["feet"] else 1.0
        corners = placed([[0, 0], [100, 100]], self.crs)
        self.grid = self.own_grid = dem.Grid(corners.ravel(), CELLS, CELLS, self.crs)
        if job["like"]:
            other = STATE_PLANE if self.crs == UTM else UTM
            corners = reprojected(placed([[4, 4], [96, 96]], self.crs), self.crs, other)
            self.grid = dem.Grid(corners.ravel(), CELLS, CELLS, other)
        self.keeps_cells = job["voids"] and not (job["like"] or job["stream"] or job["drain"])

    def ground(self, local):
        x, y = local.T
        z = 50 + 0.06 * x + 0.02 * y + np.sin(x / 25) * np.cos(y / 30)
        if self.job["breakline"]:
            z += 3 * np.exp(-abs(y - RIDGE_Y) / 15)
        if self.job["lake"]:
            bank = np.exp(-((shapely.distance(LAKE, shapely.points(local)) / 20) ** 2))
            z += (LEVEL - z) * bank
        return z - THROW * (x > FAULT_X) if self.job["fault"] else z

    def limits(self, local):
        """Both cut off a corner of the ground. As rasters, they slope."""
        tilt = 0.01 * (local[:, 1] - 50) * (self.job["limits"] == "raster")
        return (LOWEST + tilt, HIGHEST + tilt) if self.job["limits"] else (-np.inf, np.inf)

    def truth(self, local):
        return self.ground(local).clip(*self.limits(local))

    def local(self, xy, crs):
        corner, metre = PLACES[self.crs]
        return (reprojected(xy, crs, self.crs) - corner) / metre

    def measured(self, local):
        return np.column_stack([placed(local, self.crs), self.ground(local) / self.unit])

    def survey(self):
        job, crs, more = self.job, self.crs, {}
        z_unit = "us-ft" if job["feet"] and job["degrees"] else None
        if job["voids"]:
            local = self.local(centres(self.own_grid), crs)
        else:
            local = np.stack(np.meshgrid(*[np.linspace(1, 99, 10)] * 2), -1).reshape(-1, 2)
            local += np.random.default_rng(0).uniform(-1, 1, local.shape)
        points = self.measured(local)
        self.blunder = local[k := np.argmin(np.hypot(*(local - BLUNDER_NEAR).T))]
        if job["robust"]:
            points[k, 2] += BLUNDER / self.unit
        if job["voids"]:
            points[shapely.contains_xy(VOID, *local.T), 2] = np.nan
            more["raster"] = dem.Raster(points[:, 2].reshape(CELLS, CELLS), self.own_grid, z_unit)
            points = points[~np.isnan(points[:, 2])]
        if job["boundary"]:
            more["boundary"] = shapely.transform(BOUNDARY, lambda xy: placed(xy, crs))
        if job["lake"]:
            level = LEVEL / self.unit if job["lake"] == "level" else None
            more["lakes"] = [(shapely.transform(LAKE, lambda xy: placed(xy, crs)), level)]
        if job["fault"]:
            more["faults"] = [placed([[FAULT_X, -5], [FAULT_X, 105]], crs)]
        if job["breakline"]:
            ridge = np.column_stack([np.arange(2, 100, 4), np.full(CELLS, RIDGE_Y)])
            banks = np.split(ridge, [np.searchsorted(ridge[:, 0], FAULT_X)] if job["fault"] else 1)
            more["breaklines"] = [self.measured(bank) for bank in banks]
        if job["stream"]:
            more["streams"] = [placed(STREAM, crs)]
        if job["contours"]:
            more["contours"] = [
                np.column_stack([placed(line[:, :2], crs), line[:, 2] / self.unit])
                for line in self.contours()
            ]
        return dem.Survey(points, crs=crs, z_unit=z_unit, **more)

    def contours(self):
        grid = dem.Grid((0, 0, 100, 100), 50, 50)
        local = centres(grid)
        z = self.ground(local)
        if self.job["fault"]:
            z[abs(local[:, 0] - FAULT_X) < 2] = np.nan
        lines = dem.contours(dem.Raster(z.reshape(50, 50), grid), interval=1.5)
        return [np.asarray(line) for line in lines]

    def reconstruct(self):
        job, more = self.job, {}
        if job["limits"] == "number":
            lowest, highest = self.limits(np.zeros((1, 2)))
            more = {"min": lowest[0] / self.unit, "max": highest[0] / self.unit}
        if job["limits"] == "raster":
            # In metres and in degrees, whatever the survey is in.
            corners = placed([[-50, -50], [150, 150]], self.crs)
            corners = reprojected(corners, self.crs, LONGITUDE_LATITUDE)
            grid = dem.Grid(corners.ravel(), 8, 8, LONGITUDE_LATITUDE)
            limits = self.limits(self.local(centres(grid), grid.crs))
            rasters = (dem.Raster(z.reshape(8, 8), grid, "m") for z in limits)
            more = dict(zip(("min", "max"), rasters, strict=True))
        mesh = job["mesh"] or "auto"
        if mesh == "file":
            mesh = self.folder / f"{self.crs}_{self.grid.crs.to_epsg()}.vtu"
            mesh = mesh if mesh.exists() else self.folder / f"{UTM}_{UTM}.vtu"
        return dem.reconstruct(
            self.survey(),
            job["model"],
            grid=self.grid,
            mesh=mesh,
            robust=bool(job["robust"]),
            drain=bool(job["drain"]),
            **more,
        )

    def check(self):
        """Collective. No assertion comes before the last collective call."""
        job, surface = self.job, self.reconstruct()
        raster, page = surface.raster(), self.folder / f"{name_of(job)}.html"
        errors = dem.standard_error(surface) if job["uncertainty"] else None
        if job["report"]:
            dem.write(surface, page)

        assert raster.grid.bounds == self.grid.bounds
        assert self.metres(raster) == self.unit
        local, z = self.local(centres(self.grid), self.grid.crs), raster.values.ravel() * self.unit
        inside = shapely.contains_xy(BOUNDARY, *local.T) | (not job["boundary"])
        np.testing.assert_array_equal(~np.isnan(z), inside, "the cells that have a height")
        error = abs(z - self.truth(local))
        if job["robust"]:
            found = np.array([[each["x"], each["y"]] for each in surface.diagnostics.blunders])
            assert np.hypot(*(self.local(found, self.grid.crs) - self.blunder).T).min() < 0.01
            if self.keeps_cells:
                error[np.hypot(*(local - self.blunder).T) < 1] = 0
        is_smooth = job["model"] in (*PLATES, "rbf-nurbs", "auto")
        tolerance = SMOOTH_TOLERANCE if is_smooth else ROUGH_TOLERANCE
        assert np.nanmax(error) < tolerance, f"{np.nanmax(error)} at {local[np.nanargmax(error)]}"
        if job["limits"]:
            lowest, highest = self.limits(local)
            assert np.nanmin(z - lowest) > -RASTER_OF_LIMITS
            assert np.nanmin(highest - z) > -RASTER_OF_LIMITS
        if job["lake"]:
            water = z[shapely.contains_xy(LAKE, *local.T)]
            assert np.ptp(water) < EXACT
            assert abs(water[0] - LEVEL) < (EXACT if job["lake"] == "level" else 0.3)
        if job["breakline"]:
            ridge = np.column_stack([np.arange(14, 90, 4), np.full(19, RIDGE_Y)])
            xy = reprojected(placed(ridge, self.crs), self.crs, self.grid.crs)
            np.testing.assert_allclose(
                surface.height(*xy.T) * self.unit, self.truth(ridge), atol=0.01
            )
        if job["stream"]:
            assert any("Turned 1 of 1" in each for each in surface.diagnostics.messages)
        if job["drain"]:
            assert sum(each["depth"] for each in surface.diagnostics.sinks) * self.unit < 0.5
        if self.keeps_cells:
            kept = ~shapely.contains_xy(VOID | LAKE, *local.T) & inside
            if job["robust"] and job["contours"]:  # A contour overrules the cells of the blunder.
                kept &= np.hypot(*(local - self.blunder).T) > 15
            assert error[kept].max() < RASTER_OF_LIMITS, local[kept][error[kept].argmax()]
        if errors is not None:
            sigma = errors.values.ravel() * self.metres(errors)
            np.testing.assert_array_equal(~np.isnan(sigma), inside, "the cells that have an error")
            solved = sigma > 0
            assert np.mean(error[solved] <= 1.96 * sigma[solved] + EXACT) > LEAST_COVERED
            assert sigma[solved].mean() < tolerance / 2
        if job["report"]:
            span = f"{np.nanmin(raster.values):.2f} to {np.nanmax(raster.values):.2f}"
            assert span in page.read_text()

    @staticmethod
    def metres(raster):
        """Metres in the unit of height that a raster states, or that its CRS implies."""
        feet = raster.z_unit == "us-ft" or (not raster.z_unit and raster.grid.crs == STATE_PLANE)
        return US_FOOT if feet else 1.0
