"""VTU and XDMF, for ParaView and finite element programs."""

import io
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

from .text import tags
from .tin import Tin


def write_vtu(tin: Tin, path: Path) -> None:
    """A compressed VTK unstructured grid."""
    import meshio

    mesh = meshio.Mesh(tin.vertices, [("triangle", tin.triangles)], point_data=_fields(tin))
    meshio.vtu.write(path, mesh, header_type="UInt64")


def write_xdmf(tin: Tin, path: Path) -> None:
    """XDMF, with the arrays and metadata in an HDF5 file beside it."""
    import h5py

    store, fields = path.with_suffix(".h5"), _fields(tin)
    arrays = {"vertices": tin.vertices, "triangles": tin.triangles, **fields}
    # In memory, because HDF5 cannot close a file once the disk is full.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.update(arrays)
        file.attrs.update(tags(tin.record))
    store.write_bytes(image.getvalue())

    def item(name: str) -> str:
        array = arrays[name]
        kind = "Float" if array.dtype.kind == "f" else "Int"
        return (
            f'<DataItem Format="HDF" DataType="{kind}" Precision="{array.itemsize}" '
            f'Dimensions="{" ".join(map(str, array.shape))}">'
            f"{escape(store.name)}:/{name}</DataItem>"
        )

    attributes = "".join(
        f'<Attribute Name="{name}" Center="Node" '
        f'AttributeType="{"Scalar" if array.ndim == 1 else "Vector"}">{item(name)}</Attribute>\n'
        for name, array in fields.items()
    )
    path.write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n<Xdmf Version="3.0"><Domain><Grid Name="mesh">\n'
        f'<Geometry GeometryType="XYZ">{item("vertices")}</Geometry>\n'
        f'<Topology TopologyType="Triangle" NumberOfElements="{len(tin.triangles)}" '
        f'NodesPerElement="3">{item("triangles")}</Topology>\n'
        f"{attributes}</Grid></Domain></Xdmf>\n",
        encoding="utf-8",
    )


def _fields(tin: Tin) -> dict[str, Any]:
    colours = {} if tin.colours is None else {"colour": tin.colours.astype(np.float32)}
    return {"height": tin.vertices[:, 2], **colours}
