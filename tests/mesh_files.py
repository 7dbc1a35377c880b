"""Mesh files for the readers' tests, written by Gmsh, meshio, trimesh, or here by a format's rules."""

import base64
import zlib
from itertools import product

import gmsh
import meshio
import numpy as np
import trimesh

from bemplugin.geometry.readers import read_mesh

CUBE = np.array(list(product([0.0, 1.0], repeat=3)))
CUBE_QUADS = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
CUBE_TRIANGLES = CUBE_QUADS[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
CUBE_HEXAHEDRON = [0, 4, 6, 2, 1, 5, 7, 3]


def rows(table, prefix=""):
    return "".join(prefix + " ".join(map(str, row)) + "\n" for row in table)


def side_by_side(*meshes):
    offsets = np.cumsum([0, *(len(points) for points, _ in meshes)])
    faces = [faces + offset for (_, faces), offset in zip(meshes, offsets, strict=False)]
    return np.vstack([points for points, _ in meshes]), np.vstack(faces)


def six_nodes(surface):
    """Points and (n, 6) triangles, with each panel's own copy of its mid-nodes."""
    middles = len(surface.vertices) + np.arange(3 * len(surface)).reshape(-1, 3)
    points = np.vstack([surface.vertices, surface.nodes[:, 3:].reshape(-1, 3)])
    return points, np.hstack([surface.triangles, middles])


def _meshio(module, **options):
    def write(path, points, triangles):
        cells = [("triangle6" if triangles.shape[1] == 6 else "triangle", triangles.astype(np.int32))]
        module.write(str(path), meshio.Mesh(points.round(10), cells), **options)  # to fit Nastran's fields

    return write


def _trimesh(**options):
    return lambda path, points, triangles: trimesh.Trimesh(points, triangles, process=False).export(
        path, **options
    )


def _comsol(path, points, triangles):
    name, cells = (
        ("4 tri2", triangles[:, [0, 1, 2, 3, 5, 4]]) if triangles.shape[1] == 6 else ("3 tri", triangles)
    )
    path.write_text(comsol_text(points, name, cells, [0] * len(cells)))


def comsol_text(points, name, cells, entities):
    return (
        "# Major & minor version\n0 1\n1 # number of tags\n5 mesh1\n1 # number of types\n3 obj\n\n"
        f"0 0 1\n4 Mesh # class\n4 # version\n3 # sdim\n{len(points)} # number of mesh vertices\n"
        f"0 # lowest mesh vertex index\n# Mesh vertex coordinates\n{rows(points)}\n"
        "1 # number of element types\n"
        f"{name} # type name\n{len(cells[0])} # number of vertices per element\n"
        f"{len(cells)} # number of elements\n# Elements\n{rows(cells)}\n"
        f"{len(entities)} # number of geometric entity indices\n# Geometric entity indices\n"
        f"{rows(zip(entities))}"
    )


def _nastran_free(path, points, triangles):
    lines = [f"GRID,{i},,{x},{y},{z}" for i, (x, y, z) in enumerate(points, 1)]
    card = f"CTRIA{triangles.shape[1]}"
    lines += [",".join(map(str, [card, i, 1, *nodes])) for i, nodes in enumerate(triangles + 1, 1)]
    path.write_text("\n".join(lines))


def _big_endian_ply(path, points, triangles):
    header = (
        f"ply\nformat binary_big_endian 1.0\nelement vertex {len(points)}\n"
        + rows(["x", "y", "z"], "property double ")
        + f"element face {len(triangles)}\nproperty list int int vertex_index\nend_header\n"
    )
    faces = np.insert(triangles, 0, 3, axis=1)
    path.write_bytes(header.encode() + points.astype(">f8").tobytes() + faces.astype(">i4").tobytes())


def _polydata(path, points, triangles):
    path.write_text(
        "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\n"
        "FIELD FieldData 1\nNumberOfPoints 1 1 int\n7\n"
        f"POINTS {len(points)} double\n{rows(points)}METADATA\nINFORMATION 0\n\n"
        f"POLYGONS {len(triangles)} {4 * len(triangles)}\n{rows(triangles, '3 ')}"
    )


def _appended_vtp(encoding):
    def write(path, points, triangles):
        blocks = []
        for array in (
            points.astype(">f8"),
            triangles.astype(">i8"),
            np.arange(3, triangles.size + 1, 3, ">i8"),
        ):
            packed = zlib.compress(array.tobytes())
            pair = [np.array([1, array.nbytes, 0, len(packed)], ">u8").tobytes(), packed]
            blocks.append(b"".join(map(base64.b64encode, pair) if encoding == "base64" else pair))
        tag = '<DataArray type="{}64" Name="{}" format="appended" offset="{}"/>'.format
        path.write_bytes(
            '<VTKFile type="PolyData" byte_order="BigEndian" header_type="UInt64" '
            f'compressor="vtkZLibDataCompressor"><PolyData><Piece NumberOfPolys="{len(triangles)}">'
            f"<Points>{tag('Float', 'Points', 0)}</Points><Polys>{tag('Int', 'connectivity', len(blocks[0]))}"
            f"{tag('Int', 'offsets', len(blocks[0] + blocks[1]))}</Polys></Piece></PolyData>"
            f'<AppendedData encoding="{encoding}">\n _'.encode()
            + b"".join(blocks)
            + b"\n</AppendedData></VTKFile>"
        )

    return write


CURVED_WRITERS = {
    "text22.msh": _meshio(meshio.gmsh, fmt_version="2.2", binary=False),
    "binary22.msh": _meshio(meshio.gmsh, fmt_version="2.2", binary=True),
    "text40.msh": _meshio(meshio.gmsh, fmt_version="4.0", binary=False),
    "binary40.msh": _meshio(meshio.gmsh, fmt_version="4.0", binary=True),
    "text41.msh": _meshio(meshio.gmsh, fmt_version="4.1", binary=False),
    "binary41.msh": _meshio(meshio.gmsh, fmt_version="4.1", binary=True),
    "text42.vtk": _meshio(meshio.vtk, fmt_version="4.2", binary=False),
    "binary42.vtk": _meshio(meshio.vtk, fmt_version="4.2", binary=True),
    "text51.vtk": _meshio(meshio.vtk, binary=False),
    "binary51.vtk": _meshio(meshio.vtk, binary=True),
    "text.vtu": _meshio(meshio.vtu, binary=False),
    "plain.vtu": _meshio(meshio.vtu, compression=None),
    "zlib.vtu": _meshio(meshio.vtu, compression="zlib"),
    "lzma.vtu": _meshio(meshio.vtu, compression="lzma", header_type="UInt64"),
    "text_large.bdf": _meshio(meshio.nastran),
    "text_free.nas": _nastran_free,
    "text.mphtxt": _comsol,
    "text.inp": _meshio(meshio.abaqus),
}
WRITERS = CURVED_WRITERS | {
    "text.stl": _trimesh(file_type="stl_ascii"),
    "binary.stl": _trimesh(),
    "text.obj": _trimesh(),
    "text.off": _trimesh(),
    "text.ply": _trimesh(encoding="ascii"),
    "little.ply": _trimesh(),
    "big.ply": _big_endian_ply,
    "text_polydata.vtk": _polydata,
    "raw.vtp": _appended_vtp("raw"),
    "base64.vtp": _appended_vtp("base64"),
}


def written(folder, name, points, triangles):
    WRITERS[name](folder / name, points, triangles)
    return folder / name


def options(**values):
    for name, value in values.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)


def saved(path, **values):
    options(**values)
    gmsh.write(str(path))
    return read_mesh(path)


def generate(dimension, size, **values):
    gmsh.model.occ.synchronize()
    options(MeshSizeMin=size, MeshSizeMax=size, **values)
    gmsh.model.mesh.generate(dimension)
