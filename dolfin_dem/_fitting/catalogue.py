"""Models by name or from a file, and their parameters to and from text."""

import importlib.util
import sys
from collections.abc import Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from .. import models
from .._core import ranks
from .._core.errors import DemError, blame
from .._core.stack import load_fenics
from ..models._contract import Method, Model

NAMES = {
    "auto": "Auto",
    "laplace": "Laplace",
    "poisson": "Poisson",
    "thin-plate": "ThinPlate",
    "gradient": "Gradient",
    "steered": "Steered",
    "blended": "Blended",
    "tin": "Tin",
    "rbf-nurbs": "RbfNurbs",
    "shepard": "Shepard",
    "gaussian": "Gaussian",
}
_MESHLESS = ("rbf-nurbs", "shepard", "gaussian")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def resolve(model: Method | str | Path, settings: Mapping[str, str] = {}) -> Method:
    """The model itself, the one of that name, or the one in that Python file. Collective."""
    if isinstance(model, Method):
        return model
    if not isinstance(model, str | Path):
        raise DemError(
            f"{model!r} is not a model. "
            "Give a name, a form's file, or an instance such as ThinPlate()."
        )
    if model not in _MESHLESS:
        load_fenics()
    with ranks.together():
        if Path(model).suffix == ".py" or isinstance(model, Path):
            kind = _from_file(Path(model))
        elif model in NAMES:
            kind = getattr(models, NAMES[model])
        else:
            raise DemError(f"There is no model {model!r}. Choose from {', '.join(NAMES)}.")
        return _with_settings(kind, settings)


def name_of(model: Method) -> str:
    """The name that `--model` takes, or the class's name for a user's own."""
    kind = type(model)
    built_in = {
        title: name for name, title in NAMES.items() if kind.__module__.startswith(models.__name__)
    }
    return built_in.get(kind.__name__, kind.__name__)


def parameters_of(model: Method) -> dict[str, Any]:
    """The parameters as JSON can hold them; a raster or function stands as its kind."""
    values = {field.name: getattr(model, field.name) for field in fields(model)}
    plain = int | float | str | None
    return {k: v if isinstance(v, plain) else f"<{type(v).__name__}>" for k, v in values.items()}


def flags_of(model: Method) -> list[str]:
    """The arguments that select a built-in model with the same parameters."""
    flags = ["--model", name_of(model)]
    for field in fields(model):
        if (value := getattr(model, field.name)) != field.default:
            flags += ["--set", f"{field.name}={value}"]
    return flags


def _from_file(path: Path) -> type[Method]:
    spec = importlib.util.spec_from_file_location(f"dolfin_dem_form_{path.stem}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise DemError(f"{path}: no such Python file. A form is a .py file that defines one Model.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        # Compiled afresh: a form is edited and rerun faster than a cached copy's clock ticks.
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except Exception as error:
        raise DemError(blame(error, str(path))) from error
    found = [
        kind
        for kind in vars(module).values()
        if isinstance(kind, type) and issubclass(kind, Model) and kind.__module__ == spec.name
        if not kind.__abstractmethods__
    ]
    if len(found) != 1:
        raise DemError(
            f"{path} defines {len(found)} models. It must define one subclass of "
            "dolfin_dem.models.Model, with a `form` method."
        )
    return found[0]


def _with_settings(kind: type[Method], settings: Mapping[str, str]) -> Method:
    declared = {field.name: field for field in fields(kind)}
    values = {}
    for given, text in settings.items():
        name = given.replace("-", "_")
        if name not in declared:
            has = f"Its parameters are {', '.join(declared)}." if declared else "It has none."
            raise DemError(f"--set {given}: {kind.__name__} has no such parameter. {has}")
        annotation = str(getattr(declared[name].type, "__name__", declared[name].type))
        values[name] = _parsed(name, text, annotation)
    for name, field in declared.items():
        if name not in values and field.default is field.default_factory is MISSING:
            raise DemError(f"{kind.__name__} needs a value for {name}. Give --set {name}=VALUE.")
    return kind(**values)


def _parsed(name: str, text: str, annotation: str) -> Any:
    kinds = annotation.replace(" ", "").split("|")
    if "None" in kinds and text.lower() == "none":
        return None
    if "str" in kinds:
        return text
    try:
        if "bool" in kinds:
            return _TRUTH[text.lower()]
        return int(text) if "int" in kinds and "float" not in kinds else float(text)
    except (KeyError, ValueError):
        if "Field" in annotation and Path(text).is_file():
            from .._readers.raster import read_raster

            return read_raster(text)
    wanted = {
        "bool": "true or false",
        "int": "a whole number",
        "Field": "a number or a raster file",
    }
    raise DemError(
        f"--set {name}={text}: expected {wanted.get(kinds[0].split('.')[-1], 'a number')}."
    )
