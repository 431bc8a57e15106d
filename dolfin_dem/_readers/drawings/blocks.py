"""A drawing's model space, with each block either opened or taken as a symbol."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.errors import DemError
from ..layers import FARTHEST
from .entities import DECIMALS, FACE, LINE, POINT, geometry

TEXT = "text"
MAX_SHAPES = 20_000_000

_CORNERS = {POINT: 1, LINE: 2, FACE: 3}
_FLAT_SYMBOL, _SOLID_SYMBOL = 0.5, 0.1
"""The most that a symbol spans of the drawing's width: one with no relief, and one with."""
_LARGEST_SOLID = 50.0
"""In drawing units. A tree is no wider."""
_NEAR_BASE = 5
"""A symbol lies within so many of its own widths of the point where it is inserted."""
_MARKS = 3
"""A block of so many points is a survey."""


@dataclass(frozen=True, slots=True, eq=False)
class Shape:
    """A point, line or face; or a text, which is placed by one vertex."""

    kind: str
    xyz: Array
    layer: str
    number: int
    """The place in model space, from 0, of its entity or of the block reference that holds it."""
    texts: dict[str, str] | None = None
    """A symbol's attributes by their tags, or a text by its layer."""
    size: float = 0.0
    """A text's height."""


class _Reference(NamedTuple):
    mark: Shape
    block: "_Block"
    matrix: Array


@dataclass
class _Block:
    """What a block holds, in its own coordinates."""

    shapes: list[Shape] = field(default_factory=list)
    references: list[_Reference] = field(default_factory=list)
    unread: Counter[tuple[str, str]] = field(default_factory=Counter)
    box: Array = field(default_factory=lambda: np.empty((0, 3)))
    """The eight corners of the box round it all, if it holds anything."""
    marks: int = 0
    total: int = 0


class ModelSpace:
    """`shapes` in world coordinates; by layer, the kinds of entity that were left `unread`."""

    def __init__(self, document: Any, name: str) -> None:
        self.shapes: list[Shape] = []
        self.unread: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._name = name
        self._blocks: dict[str, _Block | None] = {}
        space = self._gathered(document.modelspace())
        self.width = _width(space.box)
        self._place(space, None, None)

    def _gathered(self, entities: Iterable[Any]) -> _Block:
        block = _Block()
        for number, entity in enumerate(entities):
            kind, layer = entity.dxftype(), _layer_of(entity)
            try:
                is_read = self._add(block, entity, layer, number)
            except DemError:
                raise
            except Exception:  # One damaged entity, perhaps on a layer that is not wanted.
                is_read, kind = False, f"damaged {kind}"
            if not is_read and kind != "ATTDEF":
                block.unread[layer, kind] += 1
        drawn = [shape.xyz for shape in block.shapes if shape.kind != TEXT]
        drawn += [_moved(each.block.box, each.matrix) for each in block.references]
        drawn += [each.mark.xyz for each in block.references if not len(each.block.box)]
        drawn = drawn or [shape.xyz for shape in block.shapes]
        xyz = np.concatenate([block.box, *drawn])
        if len(xyz := xyz[(abs(xyz) < FARTHEST).all(axis=1)]):
            sides = np.column_stack([xyz.min(axis=0), xyz.max(axis=0)])
            block.box = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 3)
        places = {shape.xyz.tobytes() for shape in block.shapes if shape.kind == POINT}
        block.marks = len(places) + sum(max(each.block.marks, 1) for each in block.references)
        block.total = len(block.shapes) + sum(each.block.total + 1 for each in block.references)
        return block

    def _add(self, block: _Block, entity: Any, layer: str, number: int) -> bool:
        kind = entity.dxftype()
        if kind == "INSERT":
            return self._refer(block, entity, layer, number)
        if kind in ("TEXT", "MTEXT"):
            if kind == "TEXT":
                place, size = entity.ocs().to_wcs(entity.get_placement()[1]), entity.dxf.height
            else:
                place, size = entity.dxf.insert, entity.dxf.char_height
            texts = {layer: entity.plain_text()}
            block.shapes.append(Shape(TEXT, np.array([place.xyz]), layer, number, texts, size))
            return True
        if (drawn := geometry(entity)) is None:
            return False
        kind, parts = drawn
        whole = [Shape(kind, xyz, layer, number) for xyz in parts if len(xyz) >= _CORNERS[kind]]
        block.shapes += whole
        if lost := len(parts) - len(whole):
            block.unread[layer, f"{kind} of too few vertices"] += lost
        return True

    def _refer(self, block: _Block, insert: Any, layer: str, number: int) -> bool:
        name, layout = insert.dxf.name, insert.block()
        if layout is None or layout.block_record.is_xref:
            block.unread[layer, f"reference to the absent block {name!r}"] += 1
            return True
        if name not in self._blocks:
            self._blocks[name] = None
            self._blocks[name] = self._gathered(layout)
        if (inner := self._blocks[name]) is None:
            raise DemError(f"{self._name}: the block {name!r} holds itself. Audit the drawing.")
        self._check_count(insert.mcount)
        texts = {each.dxf.tag: each.plain_text() for each in insert.attribs}
        for each in insert.multi_insert() if insert.mcount > 1 else [insert]:
            place = np.array([each.ocs().to_wcs(each.dxf.insert).xyz])
            matrix = np.array(list(each.matrix44().rows()))
            mark = Shape(POINT, place, layer, number, texts)
            block.references.append(_Reference(mark, inner, matrix))
        return True

    def _place(self, block: _Block, matrix: Array | None, parent: Shape | None) -> None:
        """What a block draws on layer 0 takes the layer of the reference to it."""

        def layer_of(name: str) -> str:
            return parent.layer if parent and name == "0" else name

        def placed(shape: Shape) -> Shape:
            if matrix is None or parent is None:
                return shape
            return replace(
                shape,
                xyz=_moved(shape.xyz, matrix),
                layer=layer_of(shape.layer),
                number=parent.number,
                size=shape.size * float(np.hypot(*matrix[1, :2])),
            )

        self.shapes += map(placed, block.shapes)
        for (layer, kind), count in block.unread.items():
            self.unread[layer_of(layer)][kind] += count
        for mark, inner, own in block.references:
            mark, whole = placed(mark), own if matrix is None else own @ matrix
            if self._is_symbol(mark, inner, whole):
                self.shapes.append(mark)
            else:
                self._check_count(inner.total)
                self._place(inner, whole, mark)

    def _is_symbol(self, mark: Shape, block: _Block, matrix: Array) -> bool:
        """A symbol is small, is drawn about its insertion point, and holds no survey."""
        if block.marks >= _MARKS:
            return False
        if not len(block.box):
            return True
        offsets = _moved(block.box, matrix) - mark.xyz
        width = _width(offsets)
        is_flat = bool(abs(offsets[:, 2]).max() < 10.0**-DECIMALS)
        if is_flat and mark.texts:
            return True
        if np.hypot(*offsets[:, :2].mean(axis=0)) > _NEAR_BASE * width:
            return False
        if is_flat:
            return width <= _FLAT_SYMBOL * self.width
        stands_on_base = abs(offsets[:, 2]).min() <= np.ptp(offsets, axis=0).max()
        return bool(stands_on_base) and 0 < width <= min(_SOLID_SYMBOL * self.width, _LARGEST_SOLID)

    def _check_count(self, more: int) -> None:
        if len(self.shapes) + more > MAX_SHAPES:
            raise DemError(
                f"{self._name}: its blocks make over {MAX_SHAPES:,} shapes. "
                "Export the ground alone."
            )


def _layer_of(entity: Any) -> str:
    """An entity of an add-on program keeps its tags unparsed."""
    if entity.dxf.is_supported("layer"):
        return str(entity.dxf.layer)
    return str(entity.graphic_properties().get("layer", "0"))


def _moved(xyz: Array, matrix: Array) -> Array:
    moved = xyz @ matrix[:3, :3] + matrix[3, :3]
    moved[:, 2] = moved[:, 2].round(DECIMALS)
    return moved


def _width(box: Array) -> float:
    return float(np.ptp(box[:, :2], axis=0).max()) if len(box) else 0.0
