"""Each format through its own module of meshio, with what that module needs and what it would lose."""

import re
from collections.abc import Callable
from typing import Any

import h5py
import meshio
import numpy as np

from bemplugin.arrays import Integers
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import Part, RawMesh
from bemplugin.geometry.readers.foreign.source import Ending, Source
from bemplugin.geometry.readers.foreign.xdmf import single_grid
from bemplugin.geometry.readers.meshio_cells import add_meshio
from bemplugin.geometry.readers.regions import region
from bemplugin.geometry.readers.stream import plain, reals

# meshio's readers make these cells, but its table of dimensions lacks them.
meshio._mesh.topological_dimension.update(wedge15=3, pyramid13=3, tetra4=3)

_MEDIT_WIDTHS = {"Vertices": 4, "Edges": 3, "Triangles": 4, "Quadrilaterals": 5, "Tetrahedra": 5}
_MEDIT_WIDTHS |= {"Pyramids": 6, "Prisms": 7, "Hexahedra": 9, "Hexaedra": 9}
# Where Exodus has each of VTK's nodes. meshio leaves them as they come.
_EXODUS_HEXAHEDRON = [*range(12), *range(16, 20), *range(12, 16), 23, 24, 25, 26, 21, 22, 20]


def _raw(given: Any, part_of: Callable[[int, str, int], Part] | None = None) -> RawMesh:
    mesh = RawMesh()
    add_meshio(mesh, given, part_of)
    return mesh


def _without_regions(given: Any) -> RawMesh:
    mesh = _raw(given)
    if any(block.kind.is_volume for block in mesh.blocks):
        mesh.notes.append("regions are not read from this format, so all cells are taken as one material")
    return mesh


def _uncommented(source: Source, mark: str = "#") -> str:
    return re.sub(rf"(?m)^{mark}.*\n| ?{mark}.*", "", source.text)


def _to_the_end(read: Callable[[Any], Any], source: Source, text: str | None, mode: str) -> Any:
    with source.copy(text).open(mode) as file:
        return read(Ending(file))


def _medit(source: Source) -> RawMesh:
    """Medit's text is free in form and has many keywords; meshio takes one layout, and few of them."""
    if source.path.suffix.lower() == ".meshb":
        return _raw(meshio.medit.read(source.copy()))
    _, *pieces = re.split(r"(?<!\S)([A-Z][A-Za-z]{2}\w*)", _uncommented(source))
    if "MeshVersionFormatted" not in pieces:
        raise InputError("not a Medit mesh: it has no MeshVersionFormatted")
    text = "MeshVersionFormatted 2\nDimension 3\n"
    for keyword, words in zip(pieces[::2], map(str.split, pieces[1::2]), strict=True):
        if keyword == "Dimension" and words != ["3"]:
            raise InputError(f"the mesh has {' '.join(words[:1])} space dimensions, not 3")
        if re.fullmatch(r"(?!Edges)\w+[PQ]\d", keyword):
            raise InputError(f"{keyword} are not supported; save curved elements in Gmsh's format")
        if keyword in _MEDIT_WIDTHS:
            values = reals([word.encode() for word in words], f"in {keyword}".format)
            if not len(values) or len(values) != 1 + values[0] * _MEDIT_WIDTHS[keyword]:
                raise InputError(f"the file is truncated, or the count of {keyword} is wrong")
            numbers = " ".join(f"{value:.17g}" for value in values[1:].tolist())
            text += f"{keyword}\n{values[0]:.0f}\n{numbers}\n" if numbers else ""
    return _raw(meshio.medit.read(source.copy(text)))


def _netgen(source: Source) -> RawMesh:
    """meshio stops at the sections of newer files, and keeps one domain for each name."""
    _, *pieces = re.split(r"(?m)^([a-z]\w*)\n", _uncommented(source).partition("\nendmesh")[0] + "\n")
    sections = dict(zip(pieces[::2], pieces[1::2], strict=True))
    if "mesh3d" not in sections:
        raise InputError("not a Netgen mesh: it does not start with mesh3d")
    wanted = [key for key in sections if re.match("dimension|points$|surfaceelements|volumeelements", key)]
    given = meshio.netgen.read(source.copy("mesh3d\n" + "".join(f"{k}\n{sections[k]}" for k in wanted)))
    names = {
        (dimension, int(tag)): name
        for dimension, key in ((2, "bcnames"), (3, "materials"))
        for tag, name in re.findall(r"(?m)^(\d+) (?!default$)(.+)", sections.get(key, ""))
    }

    def part_of(dimension: int, array: str, tag: int) -> Part:
        name = names.get((dimension, tag))
        return Part((name,), (tag,), materials=(name,)) if name else region(array, tag)

    mesh = _raw(given, part_of)
    if "curvedelements" in sections:
        mesh.notes.append("Netgen's curving is not read; for curved panels, export second-order elements")
    return mesh


def _med(source: Source) -> RawMesh:
    """A cell has one family, which lists the groups that it is in."""
    path = source.hdf5_copy()
    with h5py.File(path, "r+") as file:  # meshio fails on a family in no group, and on many a result
        names: list[str] = []
        file.visit(names.append)
        for name in names:
            if name == "CHA" or (re.search(r"(ELEME|NOEUD)/[^/]+$", name) and "GRO" not in file[name]):
                del file[name]
    given = meshio.med.read(path)
    by_gmsh = any(re.search(r"ELEME/F_\dD_\d+$", name) for name in names)  # a family for each entity

    def part_of(_dimension: int, _array: str, family: int) -> Part:
        groups = tuple(name.strip("\0 ") for name in given.cell_tags.get(family, ()))
        return Part(groups, (family,), materials=groups or (() if by_gmsh else (family,)))

    return _raw(given, part_of)


def _exodus(source: Source) -> RawMesh:
    """An element block has one material."""
    given = meshio.exodus.read(source.hdf5_copy() if source.content[1:4] == b"HDF" else source.copy())
    for block in given.cells:
        block.data = np.asarray(block.data)
        if block.type.startswith("hexahedron"):
            block.data = block.data[:, _EXODUS_HEXAHEDRON[: block.data.shape[1]]]
    given.cell_data = {"block_id": [np.full(len(block), i) for i, block in enumerate(given.cells, 1)]}
    return _raw(given)


def _tetgen(source: Source) -> RawMesh:
    for suffix in (".node", ".ele"):
        suffix = suffix.upper() if source.path.suffix.isupper() else suffix
        own = source if source.path.suffix == suffix else source.beside(source.path.stem + suffix)
        if not (text := _uncommented(own)):
            raise InputError(f"{own.path.name} holds only comments")
        if suffix.lower() == ".ele":  # TetGen may write a region's number as 1.0
            text = re.sub(r"\.0*(?=\s)", "", text)
        path = own.copy(text, f"mesh{suffix.lower()}")
    return _raw(meshio.tetgen.read(path))


def _dolfin(source: Source) -> RawMesh:
    if "<dolfin" not in source.text:
        raise InputError("not a DOLFIN mesh, which is the only format with the suffix .xml that is read")
    for tag, item in ("vertices", "vertex"), ("cells", "(?:triangle|tetrahedron)"):
        size = re.search(rf'<{tag} size="(\d+)"', source.text)
        if size and int(size[1]) != len(set(re.findall(rf'<{item}\s[^>]*index="(\d+)"', source.text))):
            raise InputError(f"the file is truncated, or the count of {tag} is wrong")
    if source.path.with_name(name := f"{source.path.stem}_physical_region.xml").exists():
        source.copy(source.beside(name).text, "mesh_physical_region.xml")
    return _raw(meshio.dolfin.read(str(source.copy(source.text, "mesh.xml"))))


def _tecplot(source: Source) -> RawMesh:
    if (zones := len(re.findall(r"(?im)^ZONE\b", source.text))) != 1:
        raise InputError(f"it has {zones} Tecplot zones, where one is expected")
    return _raw(_to_the_end(meshio.tecplot.read, source, source.text, "r"))


def _kratos(source: Source) -> RawMesh:
    """meshio takes the nodes to be numbered in turn, and drops each element's property."""
    text = _uncommented(source, "//")

    def column(sections: str, index: int) -> Integers:
        bodies = re.findall(rf"(?ms)^Begin (?:{sections})\b[^\n]*\n(.*?)^End ", text)
        return np.array([int(line.split()[index]) for line in "".join(bodies).splitlines()], np.int64)

    given = _to_the_end(meshio.mdpa.read, source, text, "rb")
    if not np.array_equal(column("Nodes", 0), 1 + np.arange(len(given.points))):
        raise InputError("its nodes must be in one list, numbered 1, 2, 3, ...")
    ends = np.cumsum([len(block) for block in given.cells])[:-1]
    given.cell_data = {"region": np.split(column("Elements|Conditions", 1), ends)}
    return _raw(given)


def _flac3d(source: Source) -> RawMesh:
    given = meshio.flac3d.read(source.copy(None if b"\0" in plain(source.content)[:8] else source.text))
    starts = np.cumsum([0, *map(len, given.cells)])  # meshio counts these sets through all the blocks
    given.cell_sets = {
        name.split(":")[1]: [rows - start for rows, start in zip(blocks, starts, strict=False)]
        for name, blocks in given.cell_sets.items()
    }
    given.cell_data = {}
    return _raw(given)


def _wkt(source: Source) -> RawMesh:
    """meshio's pattern knows no exponents, and takes exponential time to fail."""
    number = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
    text = re.sub(r"(?i)\ATIN ?Z?", "TIN", " ".join(source.text.split()))
    outline = re.sub(r" ?([(),]) ?", r"\1", re.sub(number, "0", text))
    if not re.fullmatch(r"TIN\((?:\(\((?:0 0 0,){3}0 0 0\)\),?)+\)", outline):
        raise InputError("the file is truncated, or is not a TIN of triangles in three dimensions")
    text = re.sub(number, lambda found: np.format_float_positional(float(found[0])), text)
    return _raw(meshio.wkt.read(source.copy(text)))


def _ugrid(source: Source) -> RawMesh:
    """The name says how a binary file is encoded, as in a.lb8.ugrid."""
    is_binary = re.search(r"(?i)\.l?[br][48]l?\.ugrid$", source.path.name)
    return _without_regions(meshio.ugrid.read(source.copy(None if is_binary else source.text)))


READERS: dict[str, Callable[[Source], RawMesh]] = {
    "Medit": _medit,
    "XDMF": lambda source: _raw(meshio.xdmf.read(single_grid(source))),
    "MED": _med,
    "Netgen": _netgen,
    "Exodus": _exodus,
    "TetGen": _tetgen,
    "DOLFIN": _dolfin,
    "AVS UCD": lambda source: _raw(meshio.avsucd.read(source.copy(_uncommented(source)))),
    "SU2": lambda source: _raw(meshio.su2.read(source.copy(_uncommented(source, "%")))),
    "UGRID": _ugrid,
    "Tecplot": _tecplot,
    "Kratos": _kratos,
    "FLAC3D": _flac3d,
    "PERMAS": lambda source: _without_regions(meshio.permas.read(source.copy(source.text))),
    "MOAB": lambda source: _without_regions(meshio.h5m.read(source.hdf5_copy())),
    "HMF": lambda source: _raw(meshio.hmf.read(source.hdf5_copy())),
    "CGNS": lambda source: _without_regions(meshio.cgns.read(source.hdf5_copy())),
    "WKT": _wkt,
    "ANSYS Fluent": lambda source: _without_regions(_to_the_end(meshio.ansys.read, source, None, "rb")),
}
