"""Files that Gmsh itself writes, against the volumes of the shapes."""

import gmsh
import meshio
import numpy as np
import pytest
from mesh_files import generate, options, saved

from bemplugin.geometry.readers import from_object
from bemplugin.geometry.readers.msh_elements import ELEMENT_TYPES
from bemplugin.geometry.solids import pick

VERSIONS = [(1, 0), (2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)]


def test_the_table_of_element_types(occ):
    for number, element in ELEMENT_TYPES.items():
        if element.order > 5:  # Gmsh takes seconds to build their bases
            continue
        try:
            _, dimension, order, nodes, *_ = gmsh.model.mesh.getElementProperties(number)
        except Exception:  # Gmsh has no basis for the higher wedges
            assert element.kind.shape == "wedge" and element.order > 2
        else:
            assert (dimension, nodes, order) == element[:3]


@pytest.mark.parametrize(("version", "binary"), VERSIONS)
def test_core_and_shell_in_overlapping_groups(tmp_path, occ, version, binary):
    occ.fragment([(3, occ.addBox(-1, -1, -1, 2, 2, 2))], [(3, occ.addSphere(0, 0, 0, 0.5))])
    occ.synchronize()
    core, shell = sorted((tag for _, tag in gmsh.model.getEntities(3)), key=lambda tag: occ.getMass(3, tag))
    gmsh.model.addPhysicalGroup(3, [core], 7, "gold core µ")
    gmsh.model.addPhysicalGroup(3, [shell], 8, "glass")
    gmsh.model.addPhysicalGroup(3, [core, shell], 9, "all")
    generate(3, 0.3, ElementOrder=2)
    meshed = saved(tmp_path / "a.msh", MshFileVersion=version, Binary=binary)
    assert sorted(shell.volume for shell in meshed.shells) == pytest.approx([np.pi / 6, 8], rel=3e-3)
    assert pick(meshed.solids, {"tag": 8}, "a").volume == pytest.approx(8 - np.pi / 6, rel=1e-3)
    if version > 1:
        assert pick(meshed.solids, "gold core µ", "a").tags == (7, 9)


@pytest.mark.parametrize(("version", "binary"), VERSIONS[1:])
def test_partitions_and_parametric_nodes(tmp_path, occ, version, binary):
    occ.addBox(0, 0, 0, 1, 2, 3)
    generate(3, 0.7)
    plain = saved(tmp_path / "a.msh", MshFileVersion=version, Binary=binary, SaveParametric=1)
    options(PartitionCreateGhostCells=1)
    gmsh.model.mesh.partition(3)
    for meshed in (plain, saved(tmp_path / "b.msh", SaveParametric=0)):
        assert [solid.volume for solid in meshed.solids] == pytest.approx([6])


def bend():
    """A quadratic shear keeps the volume, and second-order cells follow it exactly."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    for tag, (x, y, z) in zip(tags, coordinates.reshape(-1, 3), strict=True):
        gmsh.model.mesh.setNode(tag, [x, y, z + 0.2 * (x * x - y * y + x * y)], [])


@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize("number", [4, 5, 6, 7])
def test_second_order_cells_in_each_format(tmp_path, occ, in_process, number, incomplete):
    name, _, _, count, corners, _ = gmsh.model.mesh.getElementProperties(number)
    volume = {4: 1 / 6, 5: 8, 6: 1, 7: 4 / 3}[number]
    entity = gmsh.model.addDiscreteEntity(3)
    gmsh.model.mesh.addNodes(3, entity, range(1, count + 1), corners)
    gmsh.model.mesh.addElementsByType(entity, number, [1], range(1, count + 1))
    options(SecondOrderIncomplete=incomplete)
    gmsh.model.mesh.setOrder(2)
    bend()
    results = [saved(tmp_path / "a.msh"), saved(tmp_path / "b.msh", Binary=1, MshFileVersion=2.2)]
    if number != 7 and (incomplete or number != 6):
        results += [saved(tmp_path / "a.vtk", Binary=binary) for binary in (0, 1)]
    if number != 7 and incomplete:
        results += [saved(tmp_path / "a.bdf", BdfFieldFormat=field) for field in (0, 1, 2)]
        results.append(saved(tmp_path / "a.inp"))
    if incomplete:
        results.append(saved(tmp_path / "a.med"))
    if number < 6:
        results.append(from_object(meshio.gmsh.read(tmp_path / "a.msh")))
    for meshed in results:
        x, y, z = meshed.shells[0].nodes.T
        straightened = np.stack([x, y, z - 0.2 * (x * x - y * y + x * y)]).T
        halfway = (straightened[:, :3] + straightened[:, [1, 2, 0]]) / 2
        np.testing.assert_allclose(straightened[:, 3:], halfway, atol=1e-5, err_msg=name)
        assert meshed.shells[0].volume == pytest.approx(volume, rel=1e-4)


@pytest.mark.parametrize("incomplete", [0, 1])
def test_curved_quadrilaterals(tmp_path, occ, incomplete):
    occ.addCylinder(0, 0, 0, 0, 0, 1, 1)
    generate(2, 0.4, ElementOrder=2, RecombineAll=1, SecondOrderIncomplete=incomplete)
    for name in ("a.msh", "a.vtk", "a.bdf")[: 2 + incomplete]:
        assert saved(tmp_path / name).shells[0].volume == pytest.approx(np.pi, rel=3e-4)


def test_adjoining_volumes_are_one_body_unless_their_groups_differ(tmp_path, occ):
    occ.fragment([(3, occ.addBox(0, 0, 0, 1, 1, 1))], [(3, occ.addBox(1, 0, 0, 1, 1, 1))])
    generate(3, 1)
    meshed = saved(tmp_path / "a.msh")
    assert [(solid.volume, solid.tags) for solid in meshed.solids] == [(pytest.approx(2), ())]
    assert any("joined 2 volumes" in note for note in meshed.notes)
    gmsh.model.addPhysicalGroup(3, [1], name="left")
    gmsh.model.addPhysicalGroup(3, [2], name="right")
    solids = saved(tmp_path / "a.msh").solids
    assert [(solid.names, solid.volume) for solid in solids] == [
        ((n,), pytest.approx(1)) for n in ("left", "right")
    ]
    gmsh.model.addPhysicalGroup(3, [1, 2], name="bar")
    assert [solid.names for solid in saved(tmp_path / "a.msh").solids] == [("bar",)]


def test_a_volume_and_a_separate_surface(tmp_path, occ):
    occ.addBox(0, 0, 0, 1, 1, 1), occ.addBox(3, 0, 0, 2, 1, 1)
    occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [1], name="filled")
    gmsh.model.addPhysicalGroup(2, range(1, 7), name="skin")
    gmsh.model.addPhysicalGroup(2, range(7, 13), name="hull")
    generate(3, 1)
    solids = saved(tmp_path / "a.msh").solids
    assert [pick(solids, name, "a").volume for name in ("filled", "skin", "hull")] == pytest.approx([1, 1, 2])
