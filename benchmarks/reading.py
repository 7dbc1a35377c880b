"""Time to read, repair and check a mesh file against its size, and to find the gap between two bodies."""

import tempfile
import timeit
from functools import partial
from pathlib import Path

import meshio
import numpy as np
from scipy.spatial import ConvexHull

from bemplugin.geometry.readers import from_object, read_mesh
from bemplugin.mesh.contact import gap

SIZES = (20_000, 200_000)
FORMATS = {
    "Gmsh 2.2, text": ("msh", partial(meshio.gmsh.write, fmt_version="2.2", binary=False)),
    "Gmsh 4.1, binary": ("msh", meshio.gmsh.write),
    "STL, text": ("stl", partial(meshio.stl.write, binary=False)),
    "STL, binary": ("stl", partial(meshio.stl.write, binary=True)),
    "OBJ": ("obj", meshio.obj.write),
    "OFF": ("off", meshio.off.write),
    "PLY, binary": ("ply", meshio.ply.write),
    "VTU, zlib": ("vtu", meshio.vtu.write),
    "Nastran": ("bdf", meshio.nastran.write),
}


def sphere(triangles: int) -> meshio.Mesh:
    """Half of its triangles face inward, so there is something to repair."""
    n = np.arange(triangles // 2 + 2) + 0.5
    z, phi = 1 - 2 * n / len(n), np.pi * (3 - 5**0.5) * n
    points = np.column_stack([np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z])
    return meshio.Mesh(points.round(9), [("triangle", ConvexHull(points).simplices)])


def main() -> None:
    [ball] = from_object(sphere(1000)).shells
    meshes = [sphere(size) for size in SIZES]
    print(f"| Format | {SIZES[0]:,} triangles | {SIZES[1]:,} triangles | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, (suffix, write) in FORMATS.items():
            path, seconds = Path(folder, f"sphere.{suffix}"), []
            for mesh in meshes:
                write(str(path), mesh)
                seconds.append(timeit.timeit(partial(read_mesh, path), number=1))
            print(f"| {name} | {seconds[0]:.2f} s | {seconds[1]:.2f} s | {seconds[1] / seconds[0]:.1f} |")
    fresh = timeit.repeat(lambda: gap(ball, ball.transformed(np.eye(3), 1.2)), number=1, repeat=20)
    print(f"\nThe gap between two spheres of 1,000 panels, one newly placed: {1e3 * min(fresh):.1f} ms")


if __name__ == "__main__":
    main()
