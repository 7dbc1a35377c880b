"""One shape through every format, however the file was saved, and whatever has happened to it since."""

import random
import re

import numpy as np
import pytest
from mesh_files import CUBE, CUBE_TRIANGLES, CURVED_WRITERS, WRITERS, six_nodes, written
from meshes import irregular_sphere

from bemplugin.errors import InputError
from bemplugin.geometry import readers
from bemplugin.geometry.readers import MESH_SUFFIXES, cells, read_mesh

FLAT = irregular_sphere(30, curved=False)
CURVED = irregular_sphere(30)


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_surface(tmp_path, capfd, name):
    path = written(tmp_path, name, FLAT.vertices, FLAT.triangles)
    capfd.readouterr()
    [shell] = read_mesh(path).shells
    assert shell.order == 1
    np.testing.assert_allclose(shell.nodes, FLAT.nodes, atol=1e-7)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", CURVED_WRITERS)
def test_mid_nodes_are_kept(tmp_path, name):
    [shell] = read_mesh(written(tmp_path, name, *six_nodes(CURVED))).shells
    np.testing.assert_allclose(shell.nodes, CURVED.nodes, atol=1e-10)


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-le", "\n"), ("utf-16-be", "\n"), ("ascii", "\r")],
)
def test_text_as_editors_save_it(tmp_path, encoding, newline):
    for name in (name for name in WRITERS if name.startswith("text")):
        original, saved = written(tmp_path, name, CUBE, CUBE_TRIANGLES), tmp_path / f"SAVED {name.upper()}"
        saved.write_text(original.read_text(), encoding, newline=newline)
        assert read_mesh(saved).shells[0].digest == read_mesh(original).shells[0].digest


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_refused(tmp_path, name):
    path = written(tmp_path, name, FLAT.vertices, FLAT.triangles)
    content = path.read_bytes()
    for tenths in range(8):
        path.write_bytes(content[: len(content) * tenths // 10])
        with pytest.raises(InputError, match=name):
            read_mesh(path)


WORDS = [
    b"",
    b"0",
    b"-1",
    b"1",
    b"2",
    b"9",
    b"0.5",
    b"nan",
    b"1e999",
    b"4000000000",
    b"9" * 30,
    b"x",
    b"\n",
    b"\xff",
]


def damaged(content, chance):
    words = list(re.finditer(rb"[\w.+-]+|\x80", content))
    word, other = chance.choice(words), chance.choice(words)
    at = chance.randrange(len(content))
    return chance.choice(
        [
            content[: word.start()] + chance.choice(WORDS) + content[word.end() :],
            content[: word.start()] + chance.choice(WORDS) + content[word.end() :],
            content[: word.start()] + other[0] + content[word.end() :],
            content[: word.start()] + content[other.start() :],
            content[:at] + bytes([chance.choice([0, 1, 127, 128, 255])]) + content[at + 1 :],
            content[:at] + b"\xff\xff\xff\x7f" + content[at + 4 :],
            content[:at],
        ]
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_any_damage_gives_solids_or_an_input_error(tmp_path, name):
    path, chance = written(tmp_path, name, CUBE, CUBE_TRIANGLES), random.Random(name)
    content = path.read_bytes()
    for _ in range(120):
        path.write_bytes(damaged(content, chance))
        try:
            assert all(solid.volume > 0 for solid in read_mesh(path).solids)
        except InputError as error:
            assert str(error).startswith(str(path))


@pytest.mark.parametrize("suffix", MESH_SUFFIXES)
def test_a_script_is_never_run(tmp_path, in_process, suffix):
    path, mark = tmp_path / f"script{suffix}", tmp_path / "ran"
    path.write_text(f'Printf("ran") > "{mark}";\n')
    with pytest.raises(InputError, match="script"):
        read_mesh(path)
    assert not mark.exists()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.msh", b"MESH dimension 3 ElemType Triangle Nnode 3\n", "not a Gmsh mesh.*GiD"),
        ("a.msh", b'(0 "grid")\n(2 3)\n', "cannot be read as ANSYS Fluent"),
        ("a.msh", b"$MeshFormat\n3 0 8\n$EndMeshFormat\n", "line 2: .*save as version"),
        (
            "a.msh",
            b"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n99999999999\n1 0 0 0\n",
            "line 5: .*truncated",
        ),
        ("a.msh", b"$NOD\n2\n1 0 0 0\n2 0 x 0\n$ENDNOD\n", "line 4: expected a number, found 'x'"),
        ("a.msh", b"$NOD\n1\n1 0 0 0\n$ENDNOD\n$ELM\n1\n7 2 1 1 3 1 1 5\n", "element 7 uses node 5"),
        ("a.msh", b"$NOD\n2\n1 0 0 0\n1 1 0 0\n$ENDNOD\n", "node 1 is defined twice"),
        ("a.stl", b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        ("a.stl", b"\x1f\x8b\x08\0", "gzip"),
        ("a.stl", bytes(80) + b"\xff\xff\xff\xff" + bytes(50), "truncated.*4,294,967,295 triangles"),
        ("a.stl", b" \n", "empty"),
        ("a.obj", b"v 0 0 0\n\nf 1 1 2\n", "line 3: vertex index 2 is out of range"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nl 1 2\n", "no surface or volume elements, only 1 point or line"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 nan 0\nf 1 2 3\n", "vertex 2 .*NaN"),
        ("a.off", b"OFF\n99999999999 1 0\n", "truncated"),
        (
            "a.ply",
            b"ply\nformat ascii 1.0\nelement vertex 99999999999\nproperty float x\nend_header\n",
            "truncated",
        ),
        ("a.vtk", b"# vtk DataFile\nt\nASCII\nDATASET STRUCTURED_POINTS\n", "line 4: .*not supported"),
        ("a.vtu", b'<!DOCTYPE a [<!ENTITY b "c">]><VTKFile/>', "entities"),
        ("a.bdf", b"BEGIN BULK\ninclude 'other.bdf'\n", "line 2: INCLUDE"),
        ("a.bdf", b"GRID,1,5,0.,0.,0.\n", "line 1: .*coordinate system 5"),
        ("a.bdf", b"GRID,1,5,0.,0.,0.\nCORD2R,5,5,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\n", "circle"),
        ("a.mphtxt", b"0 1\n0 0 1\n5 Geom3\n", "no COMSOL Mesh"),
        ("a.xyz", b"0 0 0", "must end in"),
    ],
)
def test_errors_name_the_cause_and_the_place(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_mesh(tmp_path / name)


def test_what_is_not_a_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_mesh(tmp_path / "a.stl")
    (tmp_path / "a.stl").mkdir()
    with pytest.raises(InputError, match="not a file"):
        read_mesh(tmp_path / "a.stl")


@pytest.mark.parametrize(
    ("module", "limit"),
    [(readers, "MAX_GEOMETRY_BYTES"), (readers.vtk_xml, "MAX_GEOMETRY_BYTES"), (cells, "MAX_FILE_TRIANGLES")],
)
def test_limits(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 10)
    with pytest.raises(InputError, match="the limit of"):
        read_mesh(written(tmp_path, "zlib.vtu", CUBE, CUBE_TRIANGLES))
