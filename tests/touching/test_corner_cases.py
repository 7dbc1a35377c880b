"""Contacts that are easily taken for something else. Most need no solve."""

import numpy as np
import pytest
from joints import TURN, script
from scenes import UM, ball, material, scenario

import bemplugin
from bemplugin.study.plan import make_plan

QUICK = {"size": 1.4, "degree": 2}


def arranged(*bodies, **keys):
    return make_plan(scenario(*bodies, **keys)).batches[0].arrangement


@pytest.fixture
def shell(tmp_path):
    text = "Sphere(1) = {0, 0, 0, 1.4};\nSphere(2) = {0, 0, 0, 1};\n"
    text += "BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};\n"
    return {"name": "shell", "geometry": script(tmp_path, text), "material": material(2), "mesh": QUICK}


def test_a_core_that_fills_a_cavity_is_joined_to_its_shell(shell):
    arrangement = arranged(shell, ball("core", size=1.4, degree=2, rotation=TURN))
    assert arrangement.rows == ["shell+core", "shell", "core"]
    volumes = [arrangement.surface(row.shells[0]).volume for row in arrangement.parts]
    assert volumes == pytest.approx(4 * np.pi / 3 * UM**3 * np.array([1.4**3 - 1, 1]), rel=1e-2, abs=0)


def test_a_core_too_large_for_its_cavity_overlaps(shell):
    with pytest.raises(bemplugin.InputError, match=r"intersect at .* depth of 0\.(1|09)"):
        arranged(shell, ball("core", 1.1, size=1.4, degree=2))


def test_flat_panels_on_a_common_curved_face_are_no_overlap():
    core = ball("core", size=0.6, order=1, rotation=TURN)
    cap = {"name": "cap", "geometry": "janus", "select": "cap", "material": material(3), "mesh": core["mesh"]}
    assert arranged(core, cap).rows == ["core+cap", "core", "cap"]


def test_solids_of_one_body_are_graded_toward_a_point_of_contact(tmp_path):
    pair = script(tmp_path, "Sphere(1) = {0, 0, 0, 1};\nSphere(2) = {1.2, 1.28, 0.96, 1};\n")
    body = {"name": "pair", "geometry": pair, "select": "all", "material": material(-10 + 1j)}
    surface = arranged(body).meshes[0].shells[0]
    distances = np.linalg.norm(surface.nodes.mean(axis=1) / UM - [0.6, 0.64, 0.48], axis=1)
    assert surface.panel_sizes[distances.argmin()] < 0.3 * UM


def test_an_import_need_not_fill_what_its_conductors_enclose(tmp_path):
    """Two tetrahedra on one base. The upper one's sides are a conducting tent over a region."""
    nodes = ["0 0 0", "1 0 0", "0 1 0", ".3 .3 -1", ".3 .3 1"]
    faces = [(1, "1 2 4"), (1, "2 3 4"), (1, "3 1 4"), (1, "1 2 3"), (2, "1 2 5"), (2, "2 3 5"), (2, "3 1 5")]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", "5"]
    lines += [f"{n} {node}" for n, node in enumerate(nodes, 1)] + ["$EndNodes", "$Elements", "7"]
    lines += [f"{n} 2 2 {tag} {tag} {face}" for n, (tag, face) in enumerate(faces, 1)] + ["$EndElements"]
    (tmp_path / "tent.msh").write_text("\n".join(lines) + "\n")
    (path := tmp_path / "tent.scuffgeo").write_text(
        "REGION Glass MATERIAL CONST_EPS_2\n"
        "SURFACE Wall\nMESHFILE tent.msh\nMESHTAG 1\nREGIONS Exterior Glass\nENDSURFACE\n"
        "SURFACE Tent\nMESHFILE tent.msh\nMESHTAG 2\nENDSURFACE\n"
    )
    arrangement = arranged(import_={"file": path, "mesh": {"keep": True}})
    assert arrangement.rows == ["Glass", "Glass/Glass", "Glass/Tent"]
    [pocket] = arrangement.meshes[0].cavities
    assert pocket.volume / UM**3 == pytest.approx(1 / 6)
