"""STEP, IGES, BREP and the caller's own Gmsh model."""

from math import pi

import gmsh
import pytest

from bemplugin.errors import InputError
from bemplugin.geometry.inspect import mesh_geometry
from bemplugin.geometry.shape import open_shape
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import pick


@pytest.fixture
def occ():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh.model.occ
    if gmsh.isInitialized():
        gmsh.finalize()


def saved(path):
    gmsh.model.occ.synchronize()
    gmsh.write(str(path))
    return path


def volumes(meshed):
    return sorted(solid.volume for solid in meshed.solids)


@pytest.mark.parametrize(("suffix", "per_unit"), [("step", 1e3), ("igs", 1e3), ("brep", 1)])
def test_a_hollow_cylinder_beside_a_box(occ, tmp_path, suffix, per_unit):
    occ.cut([(3, occ.addCylinder(0, 0, -2, 0, 0, 4, 2))], [(3, occ.addSphere(0, 0, 0, 1))])
    occ.addBox(5, 0, 0, 1, 2, 3)
    meshed = mesh_geometry(str(saved(tmp_path / f"part.{suffix}")), {}, None, "um")
    assert volumes(meshed) == pytest.approx([6 * per_unit**3, (16 - 4 / 3) * pi * per_unit**3], rel=1e-3)
    assert [shell.order for shell in meshed.shells] == [2, 2, 2]


@pytest.mark.parametrize(("prefix", "unit"), [("$", "m"), (".MICRO.", "um"), (".NANO.", "nm")])
def test_a_step_file_has_its_own_unit(occ, tmp_path, prefix, unit):
    occ.fuse([(3, occ.addCylinder(0, 0, 0, 0, 0, 30, 10))], [(3, occ.addSphere(0, 0, 0, 10))])
    path = saved(tmp_path / "part.step")
    path.write_text(path.read_text().replace(".MILLI.", prefix))
    assert volumes(mesh_geometry(str(path), {}, 4, unit)) == pytest.approx(
        [(3 + 2 / 3) * 1000 * pi], rel=1e-3
    )


def test_a_byte_order_mark_and_windows_line_ends(occ, tmp_path):
    occ.addBox(0, 0, 0, 1, 2, 3)
    path = saved(tmp_path / "part.stp").rename(tmp_path / "PART.STP")
    path.write_text(path.read_text(), "utf-8-sig", newline="\r\n")
    assert volumes(mesh_geometry(str(path), {}, 2, "mm")) == pytest.approx([6])


@pytest.mark.parametrize(("millimetres", "unit"), [(1, "mm"), (1e-6, "nm")])
def test_iges_faces_are_sewn_at_tips_and_poles_in_any_unit(occ, tmp_path, millimetres, unit):
    r = 20 * millimetres
    occ.addCone(0, 0, 0, 0, 0, 2 * r, r, 0)
    occ.addCylinder(3 * r, 0, 0, 0, 0, 3 * r, r)
    occ.addSphere(-3 * r, 0, 0, r, angle1=0)
    meshed = mesh_geometry(str(saved(tmp_path / "parts.igs")), {}, 8, unit)
    assert volumes(meshed) == pytest.approx([2 / 3 * pi * 20**3] * 2 + [3 * pi * 20**3], rel=1e-3)


def test_fine_fillets_take_long_panels(occ, tmp_path):
    box = occ.addBox(0, 0, 0, 1, 1, 1)
    occ.fillet([box], [tag for _, tag in occ.getEntities(1)], [0.02])
    [shell] = open_shape(saved(tmp_path / "cube.brep"), {}, "um").mesh(Sizing(0.16, per_turn=16)).shells
    assert len(shell) < 5000  # even panels at 16 a turn would be 14,000 on the fillets alone
    a, r = 0.96, 0.02
    assert 1 - shell.volume == pytest.approx(
        1 - a**3 - 6 * a * a * r - 3 * pi * a * r * r - 4 / 3 * pi * r**3, rel=0.05
    )


def test_a_small_solid_is_meshed_without_its_large_neighbour(occ, tmp_path):
    occ.addSphere(0, 0, 0, 50)
    occ.addSphere(5000, 0, 0, 2000)  # which Gmsh's usual algorithm leaves empty at a coarse size
    meshed = open_shape(saved(tmp_path / "two.brep"), {}, "nm").mesh(Sizing(12), select=0)
    assert meshed.solids[0].volume == pytest.approx(4 / 3 * pi * 50**3, rel=3e-4)
    assert len(meshed.shells[1]) < len(meshed.shells[0])


def test_a_small_core_and_its_shell_agree_on_their_surface(occ, tmp_path):
    occ.fragment([(3, occ.addBox(-2, -2, -2, 4, 4, 4))], [(3, occ.addSphere(0, 0, 0, 1))])
    occ.addBox(10, 0, 0, 50, 50, 50)
    shape = open_shape(saved(tmp_path / "three.brep"), {}, "nm")
    first, second = (shape.mesh(Sizing(0.7), select=index).shells for index in (0, 1))
    assert [shell.digest for shell in first] == [shell.digest for shell in second]


def test_cad_solids_keep_their_names(occ, tmp_path):
    occ.addBox(0, 0, 0, 1, 1, 1)
    path = saved(tmp_path / "part.step")
    path.write_text(path.read_text().replace("Open CASCADE STEP translator", "brick"))
    [solid] = mesh_geometry(str(path), {}, 1, "mm").solids
    assert solid.names[0].startswith("brick")


def test_touching_cad_solids_are_two_bodies(occ, tmp_path):
    occ.addBox(0, 0, 0, 1, 1, 1)
    occ.addBox(1, 0.2, 0.2, 0.5, 0.5, 0.5)
    solids = mesh_geometry(str(saved(tmp_path / "part.step")), {}, 0.5, "mm").solids
    assert [solid.volume for solid in solids] == pytest.approx([1, 0.125])


def state():
    options = ["Mesh.SaveAll", "Mesh.Binary", "Mesh.MshFileVersion", "Mesh.MeshSizeMax", "Mesh.ElementOrder"]
    return (
        gmsh.model.list(),
        gmsh.model.getFileName(),
        gmsh.model.getEntities(),
        gmsh.model.getPhysicalGroups(),
        [array.tolist() for array in gmsh.model.mesh.getNodes()],
        [gmsh.option.getNumber(name) for name in options],
    )


@pytest.mark.parametrize("meshed_first", [False, True])
def test_a_live_model_is_left_alone_and_not_needed_again(occ, meshed_first):
    occ.addSphere(0, 0, 0, 1, tag=7)
    occ.addBox(3, 0, 0, 1, 1, 2, tag=3)
    occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [7], 11, "ball; Exit;")
    gmsh.model.addPhysicalGroup(3, [3], 12)
    if meshed_first:
        gmsh.model.mesh.generate(2)
    before = state()
    shape = open_shape(gmsh.model, {}, "um")
    assert state() == before
    gmsh.finalize()
    assert (shape.given is not None) == meshed_first
    solids = shape.mesh(Sizing(0.4)).solids
    assert pick(solids, "ball; Exit;", "").volume == pytest.approx(4 / 3 * pi, rel=1e-3)
    assert pick(solids, {"tag": 12}, "").volume == pytest.approx(2)


def test_a_live_model_of_the_built_in_kernel(occ):
    geo = gmsh.model.geo
    origin, x, y = (geo.addPoint(*point, meshSize=0.01) for point in [(0, 0, 0), (1, 0, 0), (0, 1, 0)])
    loop = geo.addCurveLoop([geo.addLine(origin, x), geo.addCircleArc(x, origin, y), geo.addLine(y, origin)])
    geo.revolve([(2, geo.addPlaneSurface([loop]))], 0, 0, 0, 0, 1, 0, pi / 2)
    geo.synchronize()
    gmsh.model.addPhysicalGroup(3, [1], name='an "octant"')
    [solid] = open_shape(gmsh.model, {}, "um").mesh(Sizing(0.25)).solids
    assert solid.volume == pytest.approx(pi / 6, rel=1e-3)
    assert solid.names == ('an "octant"',)


def test_pieces_of_a_live_model_are_one_body(occ):
    occ.fragment([(3, occ.addBox(0, 0, 0, 1, 1, 1))], [(3, occ.addBox(1, 0, 0, 2, 2, 1))])
    occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [1, 2], name="step")
    [solid] = open_shape(gmsh.model, {}, "um").mesh(Sizing(1)).solids
    assert (solid.names, solid.volume) == (("step",), pytest.approx(5))


def test_a_model_that_was_not_synchronised_is_refused(occ):
    occ.addSphere(0, 0, 0, 1)
    with pytest.raises(InputError, match="synchronize"):
        open_shape(gmsh.model, {}, "um")
