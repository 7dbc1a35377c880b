"""Touching solids and sheets in mesh files."""

import pickle

import meshio
import numpy as np
import pytest
from joined_surfaces import area_between, region_volumes, sheet_area
from mesh_files import CUBE, CUBE_HEXAHEDRON, comsol_text
from meshes import irregular_sphere
from scipy.spatial.transform import Rotation

from bemplugin.cli import main
from bemplugin.errors import InputError
from bemplugin.geometry.export import write_mesh
from bemplugin.geometry.joining import Member, join, narrowed, sheet_parts
from bemplugin.geometry.patches import Patch, Patches
from bemplugin.geometry.shape import open_shape
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import pick

# An octahedron's corners: four round the equator, then the poles; and a fifth in the equator's plane.
POINTS = np.array([[1.0, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0], [0, 0, 1], [0, 0, -2], [2, 2, 0]])
ROOF, KEEL = ([[n, (n + 1) % 4, pole] for n in range(4)] for pole in (4, 5))
DECK, FIN = [[0, 1, 2], [0, 2, 3]], [[0, 1, 6]]


def tagged(*surfaces, points=POINTS):
    tags = np.repeat(np.arange(len(surfaces)) + 1, list(map(len, surfaces)))
    data = {"gmsh:physical": [tags], "gmsh:geometrical": [tags]}
    return meshio.Mesh(points, [("triangle", np.vstack(surfaces))], cell_data=data)


def opened(geometry, sheets=False):
    return open_shape(geometry, {}, "um", sheets)


def joined(shape, *selections, whole=True):
    return join([Member(shape, tuple((each,) for each in selections), whole=whole)], "group")


def only(shape):
    [surface] = shape.given.shells
    return surface


@pytest.mark.parametrize("seed", range(4))
def test_surfaces_enclose_regions_however_they_face(seed):
    rng = np.random.default_rng(seed)
    points = POINTS @ Rotation.random(random_state=seed).as_matrix() + rng.normal(size=3)
    shape = opened(tagged(*(rng.permuted(each, axis=1) for each in (ROOF, KEEL, DECK)), points=points))
    assert pick(shape.given.solids, {"tag": 2}, "").volume == pytest.approx(4 / 3)
    surface = only(joined(shape, {"surfaces": [2, 3]}, {"tag": 1}))
    assert region_volumes(surface) == pytest.approx([4 / 3, 2 / 3])
    assert area_between(surface, 0, 1) == pytest.approx(2)
    for select in "all", {"surfaces": [1, 2]}, {"surfaces": []}:
        [merged] = pick(narrowed(shape, select).given.solids, select, "").shells
        assert (len(merged), region_volumes(merged)) == (8, pytest.approx([2]))


def test_sheets_in_a_mesh():
    mesh = tagged(ROOF, KEEL, DECK, FIN)
    with pytest.raises(InputError, match=r"open.*only one of pec"):
        opened(mesh)
    shape = opened(mesh, sheets=True)
    assert "left out 1 surface(s) that bound no volume" in " ".join(shape.given.notes)
    assert sheet_area(only(joined(shape, "all"))) == pytest.approx(1.5)
    group = joined(shape, {"surfaces": [1, 2]}, {"sheet": 3}, {"surfaces": [4]})
    assert (sheet_parts(group), area_between(only(group), 0, 0)) == ({1, 2}, pytest.approx(2))
    hollow = only(joined(shape, {"sheet": 1}, {"sheet": 3}, whole=False))
    assert region_volumes(hollow) == pytest.approx([0, 0, 2 / 3])
    with pytest.raises(InputError, match="no surface with the tag 9; its surfaces have the tags 1, 2, 3, 4"):
        joined(shape, {"sheet": 9})
    with pytest.raises(InputError, match="no part takes tag 2"):
        joined(shape, 0)


def test_cutting_panels_keeps_junctions_conforming():
    group = joined(opened(tagged(ROOF, KEEL, DECK, FIN), sheets=True), 0, 1, {"sheet": 4})
    [surface] = group.mesh(Sizing(1, points=POINTS[:1], sizes=np.array([0.05]))).shells
    assert surface.panel_sizes.min() < 0.1 and surface.panel_sizes.max() < 1.4
    assert region_volumes(surface) == pytest.approx([2 / 3, 4 / 3])
    assert sheet_area(surface) == pytest.approx(1.5)


def test_a_one_sided_sheet_is_refused():
    angles = np.arange(7) * 4 * np.pi / 7
    radii = 3 + np.cos(angles / 2)
    points = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), np.sin(angles / 2)])
    with pytest.raises(InputError, match="non-orientable"):
        opened((points, [[n, (n + 3) % 7, (n + 4) % 7] for n in range(7)]), sheets=True)


def test_tagged_volumes_are_parts():
    points = np.vstack([CUBE + [n, 0, 0] for n in range(3)])  # noqa: RUF005
    cells = [("hexahedron", np.add(CUBE_HEXAHEDRON, [[0], [8], [16]]))]
    shape = opened(meshio.Mesh(points, cells, cell_data={"material": [[5, 7, 5]]}))
    surface = only(joined(shape, {"tag": 7}, {"tag": 5}))
    assert (region_volumes(surface), area_between(surface, 0, 1)) == (pytest.approx([1, 2]), pytest.approx(2))


def test_comsol_domains_are_one_body_unless_they_are_asked_for(tmp_path):
    (tmp_path / "a.mphtxt").write_text(comsol_text(POINTS[:6], "3 tet", [[0, 1, 2, 4], [0, 1, 2, 5]], [1, 2]))
    shape = opened(tmp_path / "a.mphtxt")
    assert pick(shape.given.solids, None, "").volume == pytest.approx(1)
    assert "`parts` gives each its own" in " ".join(shape.given.notes)
    assert pick(narrowed(shape, {"tag": 2}).given.solids, {"tag": 2}, "").volume == pytest.approx(2 / 3)
    assert region_volumes(only(joined(shape, 0, 1))) == pytest.approx([1 / 3, 2 / 3])


def test_meshes_listed_apart_are_welded_where_their_nodes_match():
    pyramid = opened((POINTS, ROOF + DECK))
    turn = Rotation.random(random_state=1).as_matrix()
    mirrored = Member(pyramid, ((None,),), turn @ np.diag([1, 1, -1]), np.full(3, 1e-7))
    group = join([Member(pyramid, ((None,),), turn), mirrored], "group")
    assert (len(only(group)), region_volumes(only(group))) == (10, pytest.approx([2 / 3] * 2, rel=1e-6))


def test_patches_of_several_files(tmp_path):
    meshio.write(tmp_path / "a.msh", tagged(ROOF, DECK), file_format="gmsh22", binary=False)
    write_mesh([irregular_sphere(30, 0.1)], tmp_path / "b.msh")
    patches = Patches(
        (
            Patch(tmp_path / "a.msh", 1, new_tag=11),
            Patch(tmp_path / "a.msh", 1, np.diag([1, 1, -2]), new_tag=12),
            Patch(tmp_path / "a.msh", 2, new_tag=13),
            Patch(tmp_path / "b.msh", None, np.eye(3), [0, 0, 0.3], 14),
        )
    )
    assert hash(pickle.loads(pickle.dumps(patches))) == hash(patches)
    group = joined(opened(patches), {"surfaces": [11, 13, 14]}, {"surfaces": [12, 13]})
    ball = 4 / 3 * np.pi * 1e-3
    assert region_volumes(only(group)) == pytest.approx([2 / 3 - ball, 4 / 3, ball], abs=0.02 * ball)


@pytest.mark.parametrize(("surfaces", "said"), [((ROOF,), "sheet"), ((ROOF, KEEL, DECK), "2 bodies")])
def test_the_mesh_command_describes_and_exports_them(tmp_path, capsys, surfaces, said):
    meshio.write(tmp_path / "a.msh", tagged(*surfaces), file_format="gmsh22", binary=False)
    assert main(["mesh", str(tmp_path / "a.msh"), "-o", str(tmp_path / "b.msh")]) == 0
    assert said in "".join(capsys.readouterr())
    before, after = (opened(tmp_path / name, sheets=True) for name in ("a.msh", "b.msh"))
    assert after.area == pytest.approx(before.area)
