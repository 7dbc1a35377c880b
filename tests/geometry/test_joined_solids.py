"""Touching solids and sheets from scripts and CAD files, against their volumes and areas."""

from math import cos, pi, radians

import gmsh
import numpy as np
import pytest
from joined_surfaces import area_between, region_volumes, sheet_area
from mesh_files import CUBE, CUBE_TRIANGLES
from meshes import sphere
from scipy.spatial.transform import Rotation

from bemplugin.errors import InputError
from bemplugin.geometry import launch, quality
from bemplugin.geometry.joining import Member, join, narrowed, sheet_parts
from bemplugin.geometry.shape import open_shape
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import pick
from bemplugin.geometry.worker import projection
from bemplugin.geometry.worker.generate import generate, survey
from bemplugin.geometry.worker.load import load

OCC = 'SetFactory("OpenCASCADE");\n'
BOX = OCC + "Box(1) = {0, 0, 0, 1, 1, 1};\n"
HEMISPHERE = OCC + "Sphere(1) = {0, 0, 0, 1, 0, Pi / 2};\n"
BUILT_IN = """
Point(1) = {0, 0, 0}; Extrude {1, 0, 0} { Point{1}; } side[] = Extrude {0, 1, 0} { Curve{1}; };
lower[] = Extrude {0, 0, 1} { Surface{side[1]}; };
"""
ONLY = ((None,),)
BALL = 4 / 3 * pi


@pytest.fixture(autouse=True)
def in_process(monkeypatch, tmp_path_factory):
    """Runs Gmsh here, which saves half a second for each job."""

    def run(job, label, seconds):
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        gmsh.parser.clear()
        gmsh.onelab.clear()
        try:
            model = load(job, tmp_path_factory.mktemp("job"))
            return survey(model) if job.sizing is None else generate(model, job.sizing, job.order, job.focus)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        finally:
            projection.samples.cache_clear()
            gmsh.finalize()

    monkeypatch.setattr(launch, "_in_subprocess", run)


@pytest.fixture
def script(tmp_path):
    def opened(text, sheets=False):
        path = tmp_path / f"own{len(list(tmp_path.iterdir()))}.geo"
        path.write_text(text)
        return open_shape(path, {}, "um", sheets)

    return opened


def shipped(name, **parameters):
    return open_shape(name, parameters, "um", sheets=True)


def placed(shape, matrix=None, shift=(0, 0, 0), parts=ONLY):
    return Member(shape, parts, np.eye(3) if matrix is None else matrix, np.array(shift, float))


def surface_of(*members, order=8):
    shape = join(members, "group")
    [solid] = shape.mesh(Sizing(shape.extent / 3, 6, growth=0.9, elongation=4), order).solids
    [surface] = solid.shells
    assert shape.area == pytest.approx(surface.area, rel=1e-2)
    return surface


def parts_of(shape, *selections, order=8):
    return surface_of(Member(shape, tuple((each,) for each in selections), whole=True), order=order)


def turn(seed):
    return Rotation.random(random_state=seed).as_matrix()


@pytest.mark.parametrize(("half_angle", "radius"), [(90, 1.5e-7), (35, 1), (130, 150)])
def test_janus(half_angle, radius):
    surface = parts_of(
        shipped("janus", radius=radius, thickness=radius / 8, half_angle=half_angle), "core", "cap"
    )
    covered = (1 - cos(radians(half_angle))) / 2
    volumes = np.divide(region_volumes(surface), BALL * radius**3)
    assert volumes == pytest.approx([1, covered * (1.125**3 - 1)], rel=2e-5)
    assert area_between(surface, 0, 1) == pytest.approx(4 * pi * radius**2 * covered, rel=1e-5, abs=0)
    assert len(surface) < 130


@pytest.mark.parametrize("seed", range(2))
def test_a_ball_and_a_cap_listed_apart_in_any_pose(seed):
    scale, shift = 10.0 ** (9 * seed - 8), np.random.default_rng(seed).normal(size=3)
    ball = placed(shipped("sphere", radius=4), scale / 4 * turn(seed), scale * shift)
    cap = placed(shipped("janus"), -scale * turn(seed + 9), scale * shift, (("cap",),))
    surface = surface_of(ball, cap).transformed(np.eye(3) / scale, -shift)
    assert region_volumes(surface) == pytest.approx([BALL, BALL / 2 * 0.728], rel=1e-5)
    height = 3 / 8 * (1.2**4 - 1) / 0.728
    assert surface.wall(1).centroid == pytest.approx(-height * turn(seed + 9)[:, 2], abs=1e-5)
    assert len(surface) < 80


def test_a_ball_with_two_caps():
    caps = (turn(3) @ Rotation.from_rotvec([angle, 0, 0]).as_matrix() for angle in (0, 2))
    janus = shipped("janus", half_angle=40)
    surface = surface_of(
        placed(shipped("sphere")), *(placed(janus, each, parts=(("cap",),)) for each in caps)
    )
    cap = BALL * 0.728 * (1 - cos(radians(40))) / 2
    assert region_volumes(surface) == pytest.approx([BALL, cap, cap], rel=1e-5)


def test_seams_near_a_cut_leave_no_slivers(script):
    half = script(HEMISPHERE)
    mirror = Rotation.from_rotvec([0, 0, 0.01]).as_matrix() @ np.diag([1, 1, -1])
    cut = script(
        OCC + "Sphere(1) = {0, 0, 0, 1}; Box(2) = {-2, -2, 0, 4, 4, 2};\n"
        "Rotate {{1, 0.02, 0}, {0, 0, 0}, 1.55} { Volume{2}; }\n"
        "BooleanIntersection(3) = { Volume{1}; }{ Volume{2}; };\n"
        "BooleanDifference(4) = { Volume{1}; Delete; }{ Volume{2}; Delete; };\n"
    )
    for surface in surface_of(placed(half), placed(half, mirror)), parts_of(cut, 0, {"tag": 4}):
        assert region_volumes(surface) == pytest.approx([BALL / 2] * 2, rel=1e-5)
        assert area_between(surface, 0, 1) == pytest.approx(pi, rel=1e-6)
        assert quality.smallest_angles(surface.nodes).min() > 20


def test_a_tiny_feature_is_not_lost_from_a_figure_of_revolution(script):
    studded = script(HEMISPHERE + "Box(2) = {0.3, 0, -0.03, 0.03, 0.03, 0.03};\n")
    assert parts_of(studded, "all", order=2).vertices[:, 2].min() == pytest.approx(-0.03)


def test_a_small_box_on_a_big_one_from_either_kernel(script):
    big = script(BOX)
    for small in big, script(BUILT_IN):
        on_top = placed(small, turn(1) / 2, turn(1) @ [0.7, 0.2, 1])
        surface = surface_of(placed(big, turn(1)), on_top, order=2)
        assert region_volumes(surface) == pytest.approx([1, 1 / 8])
        assert area_between(surface, 0, 1) == pytest.approx(0.3 * 0.5)


def test_mesh_cubes_whose_nodes_do_not_match_are_meshed_anew():
    cube = open_shape((CUBE, CUBE_TRIANGLES), {}, "um")
    surface = surface_of(placed(cube), placed(cube, shift=(1, 0.3, 0)), order=2)
    assert [*region_volumes(surface), area_between(surface, 0, 1)] == pytest.approx([1, 1, 0.7])


def test_a_plain_shell_in_a_joined_mesh_is_remeshed_with_its_labels():
    points = np.vstack([CUBE, CUBE / 2 + 0.2])
    nest = open_shape((points, np.vstack([CUBE_TRIANGLES, CUBE_TRIANGLES + 8])), {}, "um")
    [surface] = join([placed(nest)], "group").mesh(Sizing(0.5), 1).shells
    assert len(surface) > 60 and region_volumes(surface) == pytest.approx([0.875, 0.125])


def test_built_in_volumes_are_one_body_or_several_parts(script):
    stack = script(BUILT_IN + "Extrude {0, 0, 2} { Surface{lower[0]}; }\n")
    assert pick(stack.mesh(Sizing(1)).solids, None, "").volume == pytest.approx(3)
    assert region_volumes(parts_of(stack, 1, 0, order=2)) == pytest.approx([2, 1])
    merged = surface_of(placed(stack, 2 * turn(2)), order=2)
    assert (region_volumes(merged), merged.area) == (pytest.approx([24]), pytest.approx(56))


def test_nested_solids_and_pockets(script):
    nest = script(
        BOX + "Box(2) = {0.1, 0.1, 0.1, 0.3, 0.3, 0.3}; BooleanDifference(3) = { Volume{1}; Delete; }"
        "{ Volume{2}; Delete; }; Box(4) = {0.6, 0.6, 0.6, 0.2, 0.2, 0.2}; Box(5) = {2, 0, 0, 1, 1, 2};\n"
    )
    surface = surface_of(Member(nest, ((0, 2), (1,)), whole=True), order=2)
    assert region_volumes(surface) == pytest.approx([3 - 0.027 - 0.008, 0.008, 0.027])
    with pytest.raises(InputError, match=r"no part takes tag 5 of own0\.geo"):
        parts_of(nest, 0, 1)
    assert region_volumes(surface_of(placed(nest, parts=((2,),)), order=2)) == pytest.approx([2])


def test_closed_surfaces_need_no_volume(script):
    shells = script(
        BOX + "Box(2) = {0.2, 0.2, 0.2, 0.5, 0.5, 0.5}; Box(3) = {2, 0, 0, 1, 1, 2}; Delete { Volume{:}; }\n"
    )
    assert region_volumes(parts_of(shells, 1, 0, order=2)) == pytest.approx([2, 0.875, 0.125])


def test_a_core_in_the_cavity_of_a_shell(script):
    shell = script(
        OCC + "Sphere(1) = {0, 0, 0, 1.5}; Sphere(2) = {0, 0, 0, 1};\n"
        "BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };\n"
    )
    surface = surface_of(placed(shell), placed(shipped("sphere"), turn(4)))
    assert region_volumes(surface) == pytest.approx([BALL * 2.375, BALL], rel=1e-5)


def test_touching_solids_of_a_cad_file(tmp_path):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.addCylinder(0.5, 0.5, 1, 0, 0, 1, 0.3)
    gmsh.model.occ.synchronize()
    gmsh.write(str(tmp_path / "post.step"))
    gmsh.finalize()
    shape = open_shape(tmp_path / "post.step", {}, "um")
    assert region_volumes(parts_of(shape, 0, 1, order=4)) == pytest.approx([1e9, 0.09e9 * pi], rel=1e-4)
    solids = narrowed(shape, "all").mesh(Sizing(900), 4, "all").solids
    assert pick(solids, "all", "").shells[0].area == pytest.approx(1e6 * (6 + 0.6 * pi), rel=1e-3)


def test_one_of_two_touching_physical_volumes_can_be_selected():
    janus = shipped("janus")
    solids = janus.mesh(Sizing(0.5), 4).solids
    assert pick(solids, "cap", "janus").volume == pytest.approx(BALL / 2 * 0.728, rel=1e-4)
    with pytest.raises(InputError, match=r"`parts`.*`select: all`"):
        pick(solids, None, "janus")


def test_a_disc_alone_is_a_sheet():
    meshed = shipped("disc", radius=2).mesh(Sizing(1), 8)
    [surface] = meshed.shells
    assert (region_volumes(surface), sheet_area(surface)) == ([], pytest.approx(4 * pi))
    assert "sheet" in meshed.notes[0]
    with pytest.raises(InputError, match=r"open.*only one of pec"):
        open_shape("disc", {}, "um").mesh(Sizing(1))


def test_a_disc_on_a_flat_face_only_marks_it(script):
    members = placed(shipped("disc", radius=0.5)), placed(script(HEMISPHERE))
    surface = surface_of(*members)
    assert region_volumes(surface) == pytest.approx([0, BALL / 2], rel=1e-5)
    assert (surface.area, sheet_area(surface)) == pytest.approx((3 * pi, pi / 4), rel=1e-5)
    assert sheet_parts(join(members, "group")) == {0}


def test_a_fin_and_crossed_sheets(script):
    finned = script(
        BOX + "Rectangle(20) = {0.5, 0.25, 0.5, 1.5, 0.5}; Rectangle(21) = {1.25, 0, 0.5, 0.5, 1};\n"
        "Rotate {{0, 1, 0}, {1.5, 0, 0.5}, 1} { Surface{21}; }\n"
        'Physical Surface("fin", 7) = {20}; Physical Surface(8) = {21}; Physical Surface(9) = {6};\n',
        sheets=True,
    )
    assert "left out 2 surface(s)" in finned.mesh(Sizing(1)).notes[0]
    surface = parts_of(finned, "all", order=2)
    assert region_volumes(surface) == pytest.approx([1])
    assert (area_between(surface, 0, 0), area_between(surface, -1, -1)) == pytest.approx((0.25, 1))
    surface = parts_of(finned, 0, "fin", {"sheet": 9}, order=2)
    assert (surface.area, sheet_area(surface)) == pytest.approx((6.75, 1.75))


def test_overlaps_are_refused_with_names_place_and_depth(script):
    half = script(HEMISPHERE)
    members = [
        Member(half, ONLY, 2 * np.eye(3), np.array([0, 0, z]), names=(name,))
        for name, z in (("a", 5), ("b", 6.4))
    ]
    with pytest.raises(InputError, match=r"'a' and 'b' overlap by 0\.6 at \(.*, (7|6\.4)\)"):
        join(members, "group")
    with pytest.raises(InputError, match="coincide"):
        join([placed(half)] * 2, "group")


def test_curved_meshes_and_built_in_shapes_cannot_be_cut(script):
    ball = sphere(2)
    curved = script(
        "Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {0, 1, 0}; Line(1) = {1, 2};\n"
        "Circle(2) = {2, 1, 3}; Line(3) = {3, 1}; Curve Loop(1) = {1, 2, 3}; Plane Surface(1) = {1};\n"
        "Extrude {0, 0, -1} { Surface{1}; }\n"
    )
    fine = ball.subdivided(3)
    fine = open_shape((fine.vertices, fine.triangles), {}, "um")
    for shape, message in (fine, "mesh of a curved shape"), (curved, "built-in kernel"):
        with pytest.raises(InputError, match=message):
            join([placed(script(BOX)), placed(shape)], "group")
