"""Surface maps and loads as VTU. Importing meshio for this would add a tenth to a small run."""

import base64
from pathlib import Path

import numpy as np

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.report.views.snapshot import MAPS, Snapshot

_VERTEX, _TRIANGLE = 1, 5


def _array(name: str, values: Array) -> str:
    kind, dtype = ("Float64", "<f8") if values.dtype.kind == "f" else ("Int64", "<i8")
    data = values.astype(dtype).tobytes()
    text = base64.b64encode(len(data).to_bytes(8, "little") + data).decode()
    components = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    return f'<DataArray type="{kind}" Name="{name}"{components} format="binary">{text}</DataArray>\n'


def _write(
    path: Path, points: Reals, cells: Integers, kind: int, section: str, data: dict[str, Array]
) -> None:
    count, corners = cells.shape
    ends = corners * np.arange(1, count + 1)
    path.write_text(
        '<?xml version="1.0"?>\n'
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        f'<UnstructuredGrid><Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">\n'
        f"<Points>{_array('Points', points)}</Points>\n"
        f"<Cells>{_array('connectivity', cells.ravel())}{_array('offsets', ends)}"
        f"{_array('types', np.full(count, kind))}</Cells>\n"
        f"<{section}>{''.join(_array(name, values) for name, values in data.items())}</{section}>\n"
        "</Piece></UnstructuredGrid></VTKFile>\n",
        "ascii",
    )


def write_surfaces(snapshot: Snapshot, path: Path) -> None:
    data: dict[str, Array] = {"body": snapshot.owners}
    for name, values in snapshot.maps.items():
        unit = MAPS[name].replace("/", "_").replace("^", "")
        parts = {"_re": values.real, "_im": values.imag} if np.iscomplexobj(values) else {"": values}
        data |= {f"{name}{part}_{unit}": numbers for part, numbers in parts.items()}
    _write(path, snapshot.vertices, snapshot.triangles, _TRIANGLE, "CellData", data)


def write_loads(snapshot: Snapshot, path: Path) -> None:
    bodies = np.arange(len(snapshot.bodies))
    data: dict[str, Array] = {"body": bodies, "force_N": snapshot.forces, "torque_Nm": snapshot.torques}
    _write(path, snapshot.origins, bodies[:, None], _VERTEX, "PointData", data)
