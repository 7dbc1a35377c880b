"""New panels for a given mesh, and mesh files written and read back."""

from math import pi

import numpy as np
import pytest
import trimesh

from bemplugin import limits
from bemplugin.errors import InputError
from bemplugin.geometry import quality
from bemplugin.geometry.export import write_mesh
from bemplugin.geometry.fitting import displaced_volume, offsets_of
from bemplugin.geometry.inspect import mesh_geometry
from bemplugin.geometry.shape import open_shape
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import pick


@pytest.fixture(scope="module")
def sphere():
    return mesh_geometry("sphere", {}, 0.4, "um").shells[0]


def mean_side(shell):
    return quality.side_lengths(shell.nodes).mean()


@pytest.mark.parametrize("side", [1e-7, 50])
def test_a_cube_keeps_its_edges(side):
    cube = trimesh.creation.box()
    [shell] = open_shape(((cube.vertices + 3) * side, cube.faces), {}, "m").mesh(Sizing(side / 5)).shells
    assert (shell.volume / side**3, shell.area / side**2) == pytest.approx((1, 6), rel=1e-9)
    assert mean_side(shell) / side == pytest.approx(0.2, rel=0.2)
    assert quality.smallest_angles(shell.nodes).min() > 25


@pytest.mark.parametrize("export", [trimesh.creation.cylinder(1, 4, 48), trimesh.creation.cone(1, 3, 48)])
def test_a_cad_export_loses_its_slivers(export):
    shape = open_shape(export, {}, "um")
    meshed = shape.mesh(Sizing(0.4))
    assert any("sliver" in note for note in shape.given.notes)
    assert not any("sliver" in note or "could not" in note for note in meshed.notes)
    # New nodes fall anywhere between a 48-gon's inner and outer circles, whose areas differ from its by 0.14%
    # and 0.29%.
    assert meshed.shells[0].volume == pytest.approx(export.volume, rel=2e-3)


def test_a_noisy_scan_is_coarsened_to_curved_panels():
    scan = trimesh.creation.icosphere(5)
    scan.vertices *= np.random.default_rng(0).normal(1, 0.004, (len(scan.vertices), 1))
    [shell] = open_shape(scan, {}, "um").mesh(Sizing(0.3)).shells
    assert mean_side(shell) == pytest.approx(0.3, rel=0.2)
    assert shell.volume == pytest.approx(scan.volume, rel=3e-3)  # flat panels would lose 3%


@pytest.mark.parametrize(("width", "most"), [(0.5, 480), (0.3, 1000)])
def test_automatic_panels_follow_a_rod_to_its_tips(width, most):
    radii = np.array([width, width, 1.5])
    rod = trimesh.creation.icosphere(4).apply_scale(radii)
    meshed = open_shape(rod, {}, "um").mesh(
        Sizing(7 / 11 * np.linalg.norm(radii), 16, growth=0.9, elongation=4)
    )
    [shell] = meshed.shells
    assert np.linalg.norm(shell.subdivided(3).nodes / radii, axis=2) == pytest.approx(1, abs=5e-3)
    assert len(shell) < most
    assert meshed.misfits[shell] < 2e-4


def test_a_gain_of_volume_does_not_offset_a_loss(sphere):
    shifted = sphere.transformed(np.eye(3), np.array([0, 0, 1e-3]))
    assert displaced_volume(offsets_of(sphere, shifted)) == pytest.approx(2e-3 * pi, rel=0.03)


def test_a_size_too_large_for_the_shape_still_coarsens_it():
    ball = trimesh.creation.icosphere(3)
    meshed = open_shape(ball, {}, "um").mesh(Sizing(1.2))
    assert len(meshed.shells[0]) < len(ball.faces) / 4
    assert meshed.shells[0].volume == pytest.approx(ball.volume, rel=0.01)
    assert "smaller ones than were asked for" in meshed.notes[-1]


def test_a_curved_mesh_is_followed_and_graded(sphere, tmp_path):
    write_mesh([sphere.transformed(np.eye(3), np.array([5.0, 0, 0]))], tmp_path / "ball.msh")
    sizing = Sizing(0.4, points=np.array([[6.0, 0, 0]]), sizes=np.array([0.03]))
    [shell] = open_shape(tmp_path / "ball.msh", {}, "um").mesh(sizing).shells
    assert np.linalg.norm(shell.nodes - [5, 0, 0], axis=2) == pytest.approx(1, abs=6e-4)
    assert shell.panel_sizes[shell.nodes[:, :, 0].mean(axis=1).argmax()] < 0.06


def test_cavities_and_tags_survive(sphere, tmp_path):
    shells = [sphere, sphere.transformed(2 * np.eye(3)), sphere.transformed(np.eye(3), 4.0)]
    write_mesh(shells, tmp_path / "parts.msh")
    solids = mesh_geometry(str(tmp_path / "parts.msh"), {}, 0.6, "um").solids
    assert pick(solids, {"tag": 2}, "").volume == pytest.approx(28 / 3 * pi, rel=3e-3)
    assert pick(solids, {"tag": 3}, "").shells[0].centroid == pytest.approx(4, abs=1e-3)


def test_panels_are_split_when_gmsh_runs_out_of_time(sphere, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "REMESH_SECONDS", 1e-3)
    write_mesh([sphere], tmp_path / "ball.vtu")
    meshed = mesh_geometry(str(tmp_path / "ball.vtu"), {}, 0.1, "um")
    [shell] = meshed.shells
    assert "could not remesh" in meshed.notes[-1]
    assert shell.panel_sizes.max() <= 0.14
    assert shell.volume == pytest.approx(sphere.volume, rel=1e-12)


@pytest.mark.parametrize("suffix", ["msh", "vtu", "STL", "obj", "ply"])
def test_written_meshes_read_back(sphere, tmp_path, suffix):
    path = tmp_path / f"pair.{suffix}"
    write_mesh([sphere, sphere.transformed(np.eye(3), 3.0)], path)
    curved = suffix in ("msh", "vtu")
    volume = sphere.volume if curved else trimesh.Trimesh(sphere.vertices, sphere.triangles).volume
    shells = mesh_geometry(str(path), {}, None, "um").shells
    assert [shell.volume for shell in shells] == pytest.approx([volume, volume], rel=1e-12)
    assert list(tmp_path.iterdir()) == [path]


def test_a_failed_write_leaves_nothing_behind(sphere, tmp_path):
    (tmp_path / "taken.msh").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        write_mesh([sphere], tmp_path / "taken.msh")
    with pytest.raises(InputError, match=r"use one of \.msh"):
        write_mesh([sphere], tmp_path / "ball.step")
    assert [path.name for path in tmp_path.iterdir()] == ["taken.msh"]
