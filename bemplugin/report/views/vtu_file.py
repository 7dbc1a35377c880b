"""Surface maps and loads as VTU."""

from pathlib import Path

import meshio
import numpy as np

from bemplugin.arrays import Array
from bemplugin.report.views.snapshot import MAPS, Snapshot


def write_surfaces(snapshot: Snapshot, path: Path) -> None:
    data: dict[str, list[Array]] = {"body": [snapshot.owners]}
    if snapshot.parts:
        data["part"] = [np.maximum(snapshot.groups - len(snapshot.bodies), -1)]
    for name, values in snapshot.maps.items():
        unit = MAPS[name].replace("/", "_").replace("^", "")
        parts = {"_re": values.real, "_im": values.imag} if np.iscomplexobj(values) else {"": values}
        data |= {f"{name}{part}_{unit}": [numbers] for part, numbers in parts.items()}
    mesh = meshio.Mesh(snapshot.vertices, [("triangle", snapshot.triangles)], cell_data=data)
    meshio.vtu.write(path, mesh, compression=None)  # these digits hardly compress


def write_substrate(snapshot: Snapshot, path: Path) -> None:
    boxes = snapshot.substrate
    cells = 8 * np.arange(len(boxes))[:, None] + [0, 4, 6, 2, 1, 5, 7, 3]
    data: dict[str, list[Array]] = {"layer": [np.array([box.layer for box in boxes])]}
    mesh = meshio.Mesh(np.vstack([box.corners for box in boxes]), [("hexahedron", cells)], cell_data=data)
    meshio.vtu.write(path, mesh, compression=None)


def write_loads(snapshot: Snapshot, path: Path) -> None:
    bodies = np.arange(len(snapshot.bodies))
    data = {"body": bodies, "force_N": snapshot.forces, "torque_Nm": snapshot.torques}
    mesh = meshio.Mesh(snapshot.origins, [("vertex", bodies[:, None])], point_data=data)
    meshio.vtu.write(path, mesh, compression=None)
