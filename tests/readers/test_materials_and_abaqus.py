"""Two materials are never taken for one; and Abaqus's parts, sets and sections."""

from pathlib import Path

import gmsh
import meshio
import numpy as np
import pytest
from mesh_files import CUBE, CUBE_HEXAHEDRON, CUBE_QUADS, generate, rows, saved

from bemplugin.errors import InputError
from bemplugin.geometry.readers import from_object, read_mesh
from bemplugin.geometry.solids import pick

SAMPLES = Path(__file__).parent / "samples"
POINTS = np.vstack([np.zeros(3), np.eye(3), np.ones(3)])
PAIR = np.array([[0, 1, 2, 3], [1, 2, 3, 4]])  # of volumes 1/6 and 1/3
TWO_BODIES = pytest.approx([1 / 6, 1 / 3])


def read(folder, name, text):
    (folder / name).write_text(text)
    return read_mesh(folder / name)


def volumes(meshed):
    return [solid.volume for solid in meshed.solids]


@pytest.mark.parametrize("name", ["ctetra_underscore.bdf", "vtk_field_named_points.vtk"])
def test_samples_of_one_tetrahedron(name):
    [shell] = read_mesh(SAMPLES / name).shells
    assert (shell.volume, shell.order) == (pytest.approx(1 / 6), 2 if name.endswith("bdf") else 1)


def test_nastran_properties_are_one_body_with_a_note_if_their_materials_differ(tmp_path):
    text = (SAMPLES / "two_materials_touching.bdf").read_text()
    for variant in text, text.replace("PSOLID", "$"):
        meshed = read(tmp_path, "a.bdf", variant)
        assert volumes(meshed) == pytest.approx([0.5])
        assert "may be different materials" in " ".join(meshed.notes)
    assert volumes(read(tmp_path, "a.bdf", text.replace("PSOLID,2,2", "PSOLID,2,1"))) == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("name", "array"),
    [
        *[("a.vtk", "MaterialIds"), ("a.vtu", "region"), ("a.mesh", "medit:ref"), ("a.meshb", "medit:ref")],
        *[("a.xdmf", "any name"), ("a.med", "cell_tags"), ("a.vol", "netgen:index"), ("a.hmf", "mat_id")],
        *[("a.ele", "tetgen:ref"), ("a.avs", "avsucd:material"), ("a.tec", "material")],
    ],
)
def test_regions_in_a_cell_array(tmp_path, in_process, name, array):
    def written(tags):
        meshio.write(tmp_path / name, meshio.Mesh(POINTS, [("tetra", PAIR)], cell_data={array: [tags]}))
        return read_mesh(tmp_path / name)

    assert pick(written([3, 3]).solids, {"tag": 3}, "a").volume == pytest.approx(0.5)
    assert volumes(written([1, 2])) == TWO_BODIES


@pytest.mark.parametrize(
    "labels",
    [
        {"cell_data": {"material": [[0, 1]]}},
        {"cell_data": {"material": [[2.25, 1.5]]}},
        {"cell_sets": {"gold": [[0]], "glass": [[1]]}},
    ],
)
def test_regions_of_a_meshio_object(labels):
    assert volumes(from_object(meshio.Mesh(POINTS, [("tetra", PAIR)], **labels))) == TWO_BODIES


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.mdpa",
            f"Begin Nodes\n{rows([i, *p] for i, p in enumerate(POINTS, 1))}End Nodes\n"
            "Begin Elements Tetrahedra3D4\n1 1 1 2 3 4\n2 2 2 3 4 5 // gold\nEnd Elements\n",
        ),
        (
            "a.f3grid",
            rows(([i, *p] for i, p in enumerate(POINTS, 1)), "G ")
            + 'Z T4 1 1 2 3 4\nZ T4 2 2 3 4 5\nZGROUP "a" SLOT 1\n1\nZGROUP "b" SLOT 1\n2\n',
        ),
    ],
    ids=["Kratos", "FLAC3D"],
)
def test_regions_in_other_forms(tmp_path, in_process, name, text):
    assert volumes(read(tmp_path, name, text)) == TWO_BODIES


def test_dolfin_regions_come_from_the_file_beside_it(tmp_path, in_process):
    meshio.write(tmp_path / "a.xml", meshio.Mesh(POINTS, [("tetra", PAIR)]))
    (tmp_path / "a_physical_region.xml").write_text(
        '<dolfin><mesh_function type="uint" dim="3" size="2"><entity index="0" value="1"/>'
        '<entity index="1" value="2"/></mesh_function></dolfin>'
    )
    assert volumes(read_mesh(tmp_path / "a.xml")) == TWO_BODIES


def test_exodus_blocks(tmp_path, in_process):
    pytest.importorskip("netCDF4")
    meshio.write(tmp_path / "a.exo", meshio.Mesh(POINTS, [("tetra", PAIR)]))
    assert volumes(read_mesh(tmp_path / "a.exo")) == pytest.approx([0.5])
    meshio.write(tmp_path / "a.exo", meshio.Mesh(POINTS, [("tetra", PAIR[:1]), ("tetra", PAIR[1:])]))
    assert volumes(read_mesh(tmp_path / "a.exo")) == TWO_BODIES


@pytest.mark.parametrize("name", ["a.inp", "a.med", "a.mesh", "a.vtk", "a.bdf"])
def test_gmsh_exports_of_touching_and_of_nested_materials(tmp_path, occ, in_process, name):
    def export(corner):
        gmsh.clear()
        occ.fragment([(3, occ.addBox(0, 0, 0, 3, 3, 3))], [(3, occ.addBox(corner, 1, 1, 1, 1, 1))])
        generate(3, 2)
        for _, tag in gmsh.model.getEntities(3):
            gmsh.model.addPhysicalGroup(3, [tag])
        return saved(tmp_path / name)

    assert sorted(volumes(export(1))) == pytest.approx([1, 26], rel=1e-5)
    assert sorted(volumes(export(3))) == pytest.approx([28] if name == "a.bdf" else [1, 27], rel=1e-5)


@pytest.mark.parametrize("name", ["a.vtk", "a.vtu", "a.hmf", "a.post"])
def test_regions_that_are_not_read_are_noted(tmp_path, in_process, name):
    meshio.write(tmp_path / name, meshio.Mesh(POINTS, [("tetra", PAIR)], cell_data={"stoff": [[1, 2]]}))
    [note] = (note for note in read_mesh(tmp_path / name).notes if "taken as one material" in note)
    assert ("'stoff'" in note) == (name != "a.post")


def test_a_surface_of_two_materials_is_noted(tmp_path):
    cards = rows(([i, "", *point] for i, point in enumerate(CUBE, 1)), "GRID ")
    cards += rows(([i, 1 + i % 2, *quad] for i, quad in enumerate(CUBE_QUADS + 1, 1)), "CQUAD4 ")
    for material in (7, 8):
        meshed = read(tmp_path, "a.bdf", f"{cards}PSHELL 1 7\nPSHELL 2 {material}\n".replace(" ", ","))
        assert any("different materials" in note for note in meshed.notes) == (material == 8)


def table(values):
    return rows([i, *row] for i, row in enumerate(values, 1)).replace(" ", ", ")


PAIR_DECK = f"*Node\n{table(POINTS)}*Element, type=C3D4H, elset=All\n{table(PAIR + 1)}"
SETS = "*Elset, elset=A, generate\n1, 1, 1\n*ELSET,ELSET=_b\n2,\n*Elset, elset=B\n_B\n"


def test_abaqus_sections_say_what_is_one_material(tmp_path):
    deck = PAIR_DECK + SETS + "*Solid Section, elset=a, material=Gold\n,\n*Solid Section,\nelset=B, material="
    assert pick(read(tmp_path, "a.inp", deck + "GOLD").solids, None, "a").volume == pytest.approx(0.5)
    assert pick(read(tmp_path, "a.inp", deck + "Glass").solids, "Glass", "a").volume == pytest.approx(1 / 3)


def test_abaqus_instances_are_placed_and_named(tmp_path):
    brick = f"*Node\n{table(CUBE * [1, 2, 3])}*Element, type=C3D8R\n"
    brick += table([np.add(CUBE_HEXAHEDRON, 1)]).replace(", 6", ",\n6")
    deck = (
        f"*Heading\n** a comment\n*Part, name=Brick\n{brick}*End Part\n"
        f"*Part, name=Pair\n{PAIR_DECK}*End Part\n"
        "*Assembly, name=Assembly\n*Instance, name=Pair-1, part=Pair\n*End Instance\n"
        "*Instance, name=moved, part=brick\n10., 0., 0.\n*End Instance\n"
        "*Instance, name=turned, part=Brick\n10., 0., 0.\n0., 0., 0., 0., 0., 2., 90.\n*End Instance\n"
        "*End Assembly\n*Step\n*Node Output\nU\n*Element Output\nS\n*End Step\n"
    )
    solids = read(tmp_path, "a.inp", deck).solids
    assert pick(solids, "Pair", "a").volume == pytest.approx(0.5)
    assert pick(solids, "moved", "a").shells[0].centroid == pytest.approx([10.5, 1, 1.5])
    assert pick(solids, "turned", "a").shells[0].centroid == pytest.approx([-1, 10.5, 1.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*INCLUDE, INPUT=b.inp\n", "line 1: other files are not included"),
        ("*Node, input=b.inp\n", "line 1: other files are not included"),
        (PAIR_DECK + "*NGEN\n1, 5\n", r"line 10: this \*NGEN is not supported"),
        (PAIR_DECK.replace("*Node", "*Node, system=C"), "list Cartesian nodes"),
        (PAIR_DECK.replace("C3D4H", "CAX4"), "line 7: the element type 'CAX4'"),
        (PAIR_DECK[:-3], "line 7: the file is truncated"),
        (f"*Part, name=A\n{PAIR_DECK}", r"\*PART has no end"),
        ("*Instance, part=A\n", "part 'A' is not defined"),
        (PAIR_DECK.replace("4, 5", "4, 6"), "element 2 uses node 6"),
    ],
)
def test_abaqus_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "a.inp", text)
