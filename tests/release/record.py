"""Record what a release offers, in a folder named for its version, for test_release.py.

    PYTHONPATH=CHECKOUT python tests/release/record.py

CHECKOUT is the release's source tree. Commit the new folder, and never edit it afterwards.
The test describes today's code with the same functions, so their inputs must not change either.
"""

import inspect
import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from dataclasses import MISSING, fields, is_dataclass
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

import click
import numpy as np

import dolfin_dem as dem
from dolfin_dem import models

LEFT, BOTTOM, SIDE, CRS = 500_000, 4_000_000, 100, "EPSG:32616"
BOUNDS = (LEFT, BOTTOM, LEFT + SIDE, BOTTOM + SIDE)
GRID = dem.Grid(BOUNDS, 6, 5, CRS)
QUADS = 20
MESHES = (f"quads:{QUADS}", "auto", "lattice")
MEMBERS = {
    "Survey": "points sigma colours contours slopes breaklines faults boundary lakes crs z_unit "
    "bounds",
    "Grid": "bounds columns rows crs covering x y resolution transform",
    "Raster": "values grid z_unit metadata to_xarray",
    "Surface": "height gradient hessian colour raster to_xarray grid z_unit metadata function",
}
"""What docs/api.md documents of each type."""
JSON_COMMANDS = (
    "grid blunder.csv --model shepard -o out.tif",
    "validate blunder.csv --model shepard --folds 2",
    "compare after.tif before.tif --interval 5",
    "volume before.tif after.tif",
)


def ground(x, y):
    x, y = x - LEFT, y - BOTTOM
    return 50 + 10 * np.sin(x / 17) * np.cos(y / 23) + 0.1 * x


def survey():
    """Scattered points, each on a vertex of the quads, so that none has to be moved."""
    vertices = np.arange(60) ** 2 * 37 % 439 + 1
    x, y = np.array(np.divmod(np.unique(vertices), QUADS + 1)) * SIDE / QUADS + [[LEFT], [BOTTOM]]
    return dem.Survey(np.column_stack([x, y, ground(x, y)]), crs=CRS, z_unit="m")


def terrain(grid):
    return dem.Raster(ground(*np.meshgrid(grid.x, grid.y)), grid, "m")


def plain(value):
    """As it would come back from JSON."""
    return json.loads(json.dumps(value, default=lambda item: np.asarray(item).tolist()))


def signature(item):
    """Rows of name, kind and default, for the public parameters of a function or class."""
    factories = {f.name: f.default_factory for f in fields(item)} if is_dataclass(item) else {}
    rows = []
    for name, parameter in inspect.signature(item).parameters.items():
        factory = factories.get(name, MISSING)
        default = parameter.default if factory is MISSING else factory()
        if name != "self" and not name.startswith("_"):
            text = "required" if default is parameter.empty else repr(default)
            rows.append([name, parameter.kind.name, "a function" if " at 0x" in text else text])
    return rows


def names():
    """Each public name, with its signature if users call it."""
    found = {}
    for prefix, module in (("", dem), ("models.", models)):
        for name in module.__all__:
            only_named = name in ("DemError", "Surface", "Domain", "Problem", "Field", "Expr")
            item = getattr(module, name)
            found[prefix + name] = [] if only_named else signature(item)
    return found


def members(wanted):
    """Those of the wanted members that real objects have, with the signatures of methods."""
    surface = dem.reconstruct(survey(), "shepard", grid=GRID)
    objects = {"Survey": survey(), "Grid": GRID, "Raster": terrain(GRID), "Surface": surface}
    found = {}
    for name in wanted:
        kind, member = name.split(".")
        if hasattr(objects[kind], member):
            item = getattr(objects[kind], member)
            found[name] = signature(item) if inspect.isroutine(item) else []
    return found


def commands():
    """Each command's arguments by position, and its flags by spelling."""
    (script,) = entry_points(group="console_scripts", name="dolfin-dem")
    module = import_module(script.module)
    group = next(item for item in vars(module).values() if isinstance(item, click.Group))
    context = click.Context(group, **group.context_settings)
    every = {name: group.get_command(context, name) for name in group.list_commands(context)}
    found = {}
    for name, command in ({"dolfin-dem": group} | every).items():
        found[name] = {}
        arguments = [each for each in command.params if isinstance(each, click.Argument)]
        for each in command.get_params(context):
            about = each.to_info_dict()
            for key in [f"argument {arguments.index(each)}"] if each in arguments else each.opts:
                found[name][key] = {
                    "values": 0 if about.get("is_flag") else each.nargs,
                    "repeats": each.multiple,
                    "required": each.required,
                    "default": about["default"],
                    "choices": list(about["type"].get("choices", [])),
                }
    return found


def save_inputs(folder):
    """The files that JSON_COMMANDS name."""
    points = terrain(dem.Grid(BOUNDS, 12, 12, CRS))
    x, y = np.meshgrid(points.grid.x, points.grid.y)
    table = np.column_stack([x.ravel(), y.ravel(), points.values.ravel()])
    table[66, 2] += 100
    np.savetxt(folder / "blunder.csv", table, "%.3f", ",", header="x,y,z", comments="")
    dem.write(points, folder / "before.tif")
    dem.write(dem.Raster(points.values + 1, points.grid, "m"), folder / "after.tif")


def keys(value, path=""):
    """The path to every value in a JSON document, and that value's kind."""
    if isinstance(value, dict):
        inner = [(f"{path}.{key}", item) for key, item in value.items() if path != ".seconds"]
    else:
        inner = [(f"{path}[]", item) for item in value[:1]] if isinstance(value, list) else []
    kinds = {dict: "object", list: "array", str: "text", int: "number", float: "number"}
    found = {path or ".": kinds.get(type(value), "any")}
    for where, item in inner:
        found |= keys(item, where)
    return found


def heights(form, mesh):
    return dem.reconstruct(survey(), form, grid=GRID, mesh=mesh).raster().values


def metadata():
    """The keys that each kind of result carries."""
    surface = dem.reconstruct(survey(), "thin-plate", grid=GRID)
    results = {
        "surface": surface,
        "raster": surface.raster(),
        "meshless": dem.reconstruct(survey(), "shepard", grid=GRID),
        "standard error": dem.standard_error(surface),
    }
    return {name: sorted(result.metadata) for name, result in results.items()}


def contents(path):
    """All that reading a file gives."""
    if path.suffix in (".tif", ".asc", ".nc"):
        raster = dem.read_raster(path)
        crs, unit = raster.grid.crs, raster.z_unit
        numbers = {"bounds": raster.grid.bounds, "values": raster.values}
        tags = raster.metadata
    else:
        read = dem.read_survey(path)
        crs, unit, tags = read.crs, read.z_unit, {}
        numbers = {
            "points": np.unique(read.points, axis=0),
            "contour lengths": [len(line) for line in read.contours],
            "contours": np.concatenate([np.empty((0, 3)), *read.contours]),
        }
    code = crs and crs.to_2d().to_epsg()
    return plain({"epsg": code, "z_unit": unit, "metadata": tags, "numbers": numbers})


def cli(line):
    command = [sys.executable, "-m", "dolfin_dem", *line.split()]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def freeze_forms(folder):
    source = Path(dem.__file__).parents[1] / "forms"
    folder.mkdir()
    for path in source.glob("*.py"):
        shutil.copyfile(path, folder / path.name)
    guide = (source / "README.md").read_text()
    for code, name in re.findall(r"^```python\n(# (\w+\.py)\n.*?)^```", guide, re.M | re.S):
        (folder / name).write_text(code)


def write_files(folder):
    """Every format that is both written and read, by relative names: metadata keep the command."""
    folder.mkdir()
    with chdir(folder):
        np.savetxt("survey.csv", survey().points, "%.3f", ",", header="x,y,z", comments="")
        fit = f"grid survey.csv --crs {CRS} --model thin-plate --res 20"
        cli(f"{fit} --z-unit m -o metres.tif --uncertainty error.tif")
        cli(f"{fit} --z-unit us-ft -o feet.tif")
        cli(f"{fit} --z-unit us-ft -o feet.nc")
        Path("survey.csv").unlink()
        holed = dem.read_raster("metres.tif")
        holed.values[0, 0] = np.nan
        for suffix in ("tif", "asc", "nc"):
            dem.write(holed, f"holed.{suffix}")
        degrees = dem.Grid((-87, 36, -86.995, 36.005), 5, 5, 4326)
        dem.write(dem.Raster(holed.values, degrees, "m"), "degrees.tif")
        for suffix in ("xml", "dxf"):
            dem.write(holed, f"tin.{suffix}")
        # The DXF has a name of its own, or it would borrow the Shapefile's .prj.
        for name in ("contours.gpkg", "contours.shp", "contours.geojson", "drawing.dxf"):
            cli(f"contours metres.tif --interval 5 -o {name}")
    side_cars = (".prj", ".shx", ".dbf", ".cpg")
    return [path for path in sorted(folder.iterdir()) if path.suffix not in side_cars]


def save(path, record):
    """As JSON, with each innermost list or table on one line."""
    text = json.dumps(plain(record), indent=1)
    innermost = r'\[\n[^\[\]{}]*\]|\{\n\s*"values": -?\d[^{}]*\}'
    path.write_text(re.sub(innermost, lambda found: " ".join(found[0].split()), text) + "\n")


def main():
    folder = Path(__file__).resolve().parent / dem.__version__
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        save_inputs(Path(scratch))
        printed = {line: keys(json.loads(cli(f"{line} --json"))) for line in JSON_COMMANDS}
    documented = [f"{kind}.{name}" for kind, listed in MEMBERS.items() for name in listed.split()]
    interface = {
        "names": names(),
        "members": members(documented),
        "commands": commands(),
        "json": printed,
        "metadata": metadata(),
    }
    save(folder / "interface.json", interface)
    freeze_forms(folder / "forms")
    solved = {
        form.name: {mesh: heights(form, mesh).round(6) for mesh in MESHES}
        for form in sorted(folder.glob("forms/*.py"))
    }
    save(folder / "heights.json", solved)
    save(
        folder / "files.json", {path.name: contents(path) for path in write_files(folder / "files")}
    )


if __name__ == "__main__":
    main()
