import meshio
import numpy as np
import pytest
import trimesh
from mesh_files import CUBE, CUBE_HEXAHEDRON, CUBE_QUADS, CUBE_TRIANGLES, side_by_side, six_nodes
from meshes import sphere
from scipy.spatial.transform import Rotation

from bemplugin.errors import InputError
from bemplugin.geometry.readers import from_object
from bemplugin.geometry.solids import pick


def box(side, centre=0.0):
    return side * (CUBE - 0.5) + centre, CUBE_TRIANGLES


def volumes(mesh):
    return [solid.volume for solid in from_object(mesh).solids]


def scene(**boxes):
    return trimesh.Scene({name: trimesh.Trimesh(*arrays) for name, arrays in boxes.items()})


@pytest.mark.parametrize(
    "mesh",
    [
        (CUBE, CUBE_TRIANGLES.astype(np.uint8)),
        (CUBE.astype(int).tolist(), CUBE_QUADS.astype(float)),
        [CUBE, [*CUBE_QUADS[1:], *CUBE_TRIANGLES[:2]]],
        (CUBE, np.vstack([CUBE_QUADS, np.roll(CUBE_QUADS, 1, axis=1)])),
        trimesh.creation.box(),
        meshio.Mesh(CUBE, [("line", [[0, 1]]), ("quad", CUBE_QUADS[:2]), ("polygon", CUBE_QUADS[2:])]),
        meshio.Mesh(CUBE, [("hexahedron", [CUBE_HEXAHEDRON] * 2), ("quad", CUBE_QUADS[:1])]),
        meshio.Mesh(CUBE, [("hexahedron", [[0, 4, 6, 6, 1, 5, 7, 7], [0, 6, 2, 2, 1, 7, 3, 3]])]),
    ],
)
def test_forms_of_a_cube(mesh):
    assert volumes(mesh) == pytest.approx([1])


def test_six_columns_are_curved_triangles_and_are_not_changed():
    points, triangles = six_nodes(sphere(4))
    triangles = triangles[:, [0, 2, 1, 5, 4, 3]]
    points.flags.writeable = triangles.flags.writeable = False
    assert volumes((points, triangles)) == pytest.approx([4 * np.pi / 3], rel=1e-3)


OUTLINES = {  # and their areas
    "dart": ([(0, 0), (2, 1), (0, 2), (1, 1)], 1),
    "corner on a side": ([(0, 0), (1, 0), (2, 0), (0, 2)], 2),
    "comb": (
        [
            (0, 0),
            (2, 0),
            (5, 0),
            (5, 3),
            (4, 3),
            (4, 1),
            (3, 1),
            (3, 3),
            (2, 3),
            (2, 1),
            (1, 1),
            (1, 3),
            (0, 3),
        ],
        11,
    ),
}


@pytest.mark.parametrize("name", OUTLINES)
def test_concave_faces_from_any_first_corner(name):
    outline, area = OUTLINES[name]
    n, turn = len(outline), Rotation.from_rotvec([1, 2, 3])
    points = turn.apply([(x, y, z) for z in (0, 1) for x, y in outline])
    walls = [[k, (k + 1) % n, (k + 1) % n + n, k + n] for k in range(n)]
    for first in range(n):
        lid = np.roll(np.arange(n), first)
        [shell] = from_object((points, [*walls, lid[::-1], lid + n])).shells
        perimeter = np.linalg.norm(np.diff(outline, axis=0, append=outline[:1]), axis=1).sum()
        assert (shell.volume, shell.area) == pytest.approx((area, 2 * area + perimeter))


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        (CUBE, "expected .vertices, faces"),
        ((CUBE, CUBE_TRIANGLES + 1), "face 2: vertex index 8 is out of range"),
        ((CUBE, CUBE_TRIANGLES + 0.5), "face 0: expected a whole number"),
        ((CUBE.T, CUBE_TRIANGLES), r"shape \(n, 3\)"),
        ((CUBE * 1j, CUBE_TRIANGLES), "real numbers"),
        (([[0, 0, 0], [1]], CUBE_TRIANGLES), "differ in length"),
        ((CUBE, None), "real numbers"),
        ((CUBE, []), "a row each"),
        (trimesh.Trimesh(), "no surface"),
        (meshio.Mesh(CUBE, [("tetra", [[0, 1, 2, 4], [0, 1, 2, 5], [0, 1, 2, 7]])]), "overlap"),
    ],
)
def test_bad_objects(mesh, message):
    with pytest.raises(InputError, match=f"^the given mesh: .*{message}"):
        from_object(mesh)


def test_matter_and_cavities_alternate():
    mesh = side_by_side(box(1), box(9), box(2, 20), box(3), box(1, 3))
    assert volumes(mesh) == pytest.approx([1, 9**3 - 3**3 - 1, 8])


def test_a_scene_is_placed_and_named():
    given = scene(small=box(1))
    given.add_geometry(trimesh.Trimesh(*box(2)), geom_name="large", transform=np.eye(4) + 5 * np.eye(4, k=3))
    solids = from_object(given).solids
    assert pick(solids, "large", "a").shells[0].centroid == pytest.approx([5, 0, 0])
    assert pick(solids, "SMALL", "a") is pick(solids, 0, "a") is pick(solids, {"index": 0}, "a")


def test_a_named_inner_surface_can_be_selected_as_a_core():
    solids = from_object(scene(shell=box(2), core=box(1))).solids
    assert [pick(solids, select, "a").volume for select in (None, "shell", "core")] == pytest.approx(
        [7, 7, 1]
    )


@pytest.mark.parametrize(
    ("select", "message"),
    [
        (None, r"holds 2 bodies.*index 0 \('left', volume 1\); index 1 \('right', volume 8\)"),
        ("rigth", "did you mean 'right'"),
        (2, "no body with the index 2"),
        (-1, "no body with the index -1"),
        ({"tag": 3}, "no body with the tag 3"),
        (True, "must be a name"),
        ({"tag": "x"}, "must be a name"),
    ],
)
def test_a_bad_selection_lists_the_choices(select, message):
    with pytest.raises(InputError, match=message):
        pick(from_object(scene(left=box(1), right=box(2, 5))).solids, select, "a")


def test_a_name_on_two_bodies_is_ambiguous():
    with pytest.raises(InputError, match="2 bodies with the name 'pair'"):
        pick(from_object(scene(pair=side_by_side(box(1), box(1, 3)))).solids, "pair", "a")
