"""The formats that are read through meshio and trimesh."""

import gzip
import json
import sys
import zipfile

import h5py
import meshio
import numpy as np
import pytest
import trimesh
from mesh_files import CUBE, CUBE_QUADS, CUBE_TRIANGLES, generate, rows, saved, written

from bemplugin.errors import InputError
from bemplugin.geometry.readers import foreign, read_mesh, stream
from bemplugin.geometry.solids import pick

BRICK = CUBE * [1, 2, 3] + 1e-5
TETRAHEDRA = np.array([[0, a, b, 7] for a, b in [(1, 3), (3, 2), (2, 6), (6, 4), (4, 5), (5, 1)]])
TEXT = [
    "mesh",
    "vol",
    "xml",
    "avs",
    "su2",
    "tec",
    "mdpa",
    "f3grid",
    "post",
    "ele",
    "ugrid",
    "wkt",
    "gltf",
    "dae",
]
BINARY = ["meshb", "xdmf", "med", "h5m", "hmf", "cgns", "lb8.ugrid", "msh", "vol.gz", "glb", "3mf"]


def brick(folder, suffix, scale=1.0):
    path = folder / f"a.{suffix}"
    if suffix == "gltf":
        trimesh.Trimesh(BRICK, CUBE_TRIANGLES).export(path, embed_buffers=True)
    elif suffix in ("glb", "3mf", "dae"):
        trimesh.Trimesh(scale * BRICK, CUBE_TRIANGLES, process=False).export(path)
    elif suffix == "ugrid":  # meshio cannot write this as text with NumPy 2
        path.write_text(f"8 0 0 6 0 0 0\n{rows(BRICK)}{rows(TETRAHEDRA + 1)}")
    else:
        cells = ("triangle", CUBE_TRIANGLES) if suffix == "wkt" else ("tetra", TETRAHEDRA)
        meshio.write(path, meshio.Mesh(BRICK, [cells]))
    return path


def assert_brick(path, scale=1.0):
    [shell] = read_mesh(path).shells
    assert (shell.volume / scale**3, shell.area / scale**2) == pytest.approx((6, 22), rel=1e-6)


@pytest.mark.parametrize("suffix", TEXT + BINARY)
def test_each_format_whole_and_truncated(tmp_path, in_process, suffix):
    assert_brick(path := brick(tmp_path, suffix))
    content = path.read_bytes()
    for tenths in range(1, 6):
        path.write_bytes(content[: len(content) * tenths // 10])
        with pytest.raises(InputError, match=path.name):
            read_mesh(path)


@pytest.mark.parametrize("suffix", TEXT)
def test_text_as_editors_save_it(tmp_path, in_process, suffix):
    path = brick(tmp_path, suffix)
    text = path.read_text().replace("\n", " \n\n")
    for encoding in ("utf-8-sig", "utf-16"):
        path.write_text(text, encoding, newline="\r\n")
        assert_brick(path)


def test_the_libraries_run_apart_and_in_silence(tmp_path, capfd, monkeypatch):
    path = brick(tmp_path, "xdmf")
    (tmp_path / "b.glb").write_bytes(b"glTF")
    capfd.readouterr()
    before = set(tmp_path.iterdir())
    assert_brick(path)
    with pytest.raises(InputError, match=r"b\.glb: it cannot be read as glTF"):
        read_mesh(tmp_path / "b.glb")
    assert (capfd.readouterr(), set(tmp_path.iterdir())) == (("", ""), before)
    monkeypatch.setattr(foreign, "_SECONDS", 0.01)
    with pytest.raises(InputError, match="reading it as XDMF took over"):
        read_mesh(path)


@pytest.mark.parametrize("suffix", ["glb", "dae", "3mf"])
def test_a_scene_in_metres_is_not_welded_away(tmp_path, in_process, suffix):
    assert_brick(path := brick(tmp_path, suffix, 1e-9), 1e-9)
    assert any("meter" in note and "is not applied" in note for note in read_mesh(path).notes)


def test_a_gltf_scene_with_its_buffers_beside_it(tmp_path, in_process):
    scene = trimesh.Scene({"small": trimesh.Trimesh(CUBE, CUBE_TRIANGLES)})
    scene.add_geometry(
        trimesh.Trimesh(BRICK, CUBE_TRIANGLES), "large", transform=np.eye(4) + 5 * np.eye(4, k=3)
    )
    scene.export(path := tmp_path / "a.gltf")
    assert pick(read_mesh(path).solids, "large", "a").shells[0].centroid == pytest.approx(
        [5.5, 1, 1.5], abs=1e-4
    )
    tree = json.loads(path.read_text())
    for uri in (f"../{tmp_path.name}/{tree['buffers'][0]['uri']}", str(tmp_path / tree["buffers"][0]["uri"])):
        tree["buffers"][0]["uri"] = uri
        path.write_text(json.dumps(tree))
        with pytest.raises(InputError, match="outside its own folder"):
            read_mesh(path)


def test_xdmf_data_stays_in_its_folder_and_within_the_limit(tmp_path, in_process, monkeypatch):
    path = brick(tmp_path, "xdmf")
    (tmp_path / "b.xdmf").write_text(path.read_text().replace("a.h5", str(tmp_path / "a.h5")))
    with pytest.raises(InputError, match="outside its own folder"):
        read_mesh(tmp_path / "b.xdmf")
    monkeypatch.setattr(stream, "MAX_GEOMETRY_BYTES", 100)
    for each in (path, brick(tmp_path, "vol.gz"), brick(tmp_path, "3mf")):
        with pytest.raises(InputError, match="unpacks past the limit"):
            read_mesh(each)
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file["link"] = h5py.ExternalLink("b.h5", "/data")
    with pytest.raises(InputError, match="'link' refers to another file"):
        read_mesh(path)


def test_xdmf_with_its_tags_in_a_second_grid(tmp_path, in_process):
    def item(array):
        shape = " ".join(map(str, array.shape))
        return f'<DataItem Dimensions="{shape}" Precision="8" Format="XML">{rows(array)}</DataItem>'

    cells = f'<Topology TopologyType="Tetrahedron">{item(TETRAHEDRA)}</Topology>'
    (tmp_path / "a.xdmf").write_text(
        '<Xdmf Version="3.0" xmlns:xi="https://www.w3.org/2001/XInclude"><Domain>'
        f'<Grid Name="mesh">{cells}<Geometry GeometryType="XYZ">{item(BRICK)}</Geometry></Grid>'
        f'<Grid><xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>{cells}'
        f'<Attribute Name="Cell tags" Center="Cell">{item(np.full((6, 1), 4))}</Attribute></Grid>'
        "</Domain></Xdmf>"
    )
    assert pick(read_mesh(tmp_path / "a.xdmf").solids, {"tag": 4}, "a").volume == pytest.approx(6)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("name", ["a.inp", "a.med"])
def test_second_order_as_gmsh_exports_it(tmp_path, occ, in_process, name, dimension):
    occ.addSphere(0, 0, 0, 1)
    generate(dimension, 0.7, ElementOrder=2)
    assert saved(tmp_path / name).shells[0].volume == pytest.approx(
        saved(tmp_path / "a.msh").shells[0].volume
    )


def test_medit_in_free_form(tmp_path, in_process):
    quads = rows([*quad, 5] for quad in CUBE_QUADS + 1)
    text = f"MeshVersionFormatted\n1 Dimension 3 # note\nVertices 8\n{rows([*p, 0] for p in BRICK)}"
    (tmp_path / "a.mesh").write_text(f"{text}RequiredEdges 1 1\nQuadrilaterals 6 {quads}Triangles 0\nEnd")
    assert_brick(tmp_path / "a.mesh")


def test_netgen_domains_of_one_material(tmp_path, in_process):
    cells = rows([1 + i % 2, 4, *cell] for i, cell in enumerate(TETRAHEDRA + 1))
    text = f"mesh3d\ndimension\n3\nvolumeelements\n6\n{cells}points\n8\n{rows(BRICK)}"
    text += "materials\n2\n1 fine gold\n2 fine gold\nface_transparencies\n1\n1 1\nendmesh\ncsgsurfaces 1\n"
    (tmp_path / "a.vol").write_text(text)
    assert pick(read_mesh(tmp_path / "a.vol").solids, "fine gold", "a").volume == pytest.approx(6)


def test_avs_may_have_the_suffix_of_abaqus(tmp_path, in_process):
    assert_brick(brick(tmp_path, "avs").rename(tmp_path / "a.inp"))


def test_zipped_collada_and_xaml(tmp_path, in_process):
    with zipfile.ZipFile(tmp_path / "a.zae", "w") as archive:
        archive.write(brick(tmp_path, "dae"), "a.dae")
    assert_brick(tmp_path / "a.zae")
    (tmp_path / "a.xaml").write_text(
        '<Model3DGroup xmlns="http://schemas.microsoft.com/winfx/2006/xaml/presentation"><GeometryModel3D>'
        f'<MeshGeometry3D Positions="{rows(BRICK)}" Normals="{rows(BRICK)}" '
        f'TriangleIndices="{rows(CUBE_TRIANGLES)}"/></GeometryModel3D></Model3DGroup>'
    )
    assert_brick(tmp_path / "a.xaml")


def test_any_format_may_be_compressed(tmp_path):
    content = gzip.compress(written(tmp_path, "text.stl", BRICK, CUBE_TRIANGLES).read_bytes())
    (tmp_path / "a.stl.GZ").write_bytes(content)
    assert_brick(tmp_path / "a.stl.GZ")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.mesh", "MFEM mesh v1.0\n", "not a Medit mesh"),
        ("a.mesh", "MeshVersionFormatted 2\nTrianglesP2 0\n", "TrianglesP2 are not supported"),
        ("a.tec", "ZONE\nZONE\n", "2 Tecplot zones"),
        ("a.mdpa", "Begin Nodes\n1 0 0 0\n", "truncated"),
        ("a.mdpa", "Begin Nodes\n2 0 0 0\nEnd Nodes\n", "numbered 1, 2, 3"),
        ("a.node", "1 3 0 0\n1 0 0 0\n", r"a\.ele: no such file"),
        ("a.xdmf", '<!DOCTYPE a [<!ENTITY b "c">]><Xdmf/>', "entities"),
        ("a.gltf", '{"extensionsRequired": ["KHR_draco_mesh_compression"]}', "without Draco"),
        ("a.exo", "CDF", "needs a package that is not installed.*netCDF4"),
    ],
)
def test_refusals(tmp_path, in_process, monkeypatch, name, text, message):
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_mesh(tmp_path / name)
