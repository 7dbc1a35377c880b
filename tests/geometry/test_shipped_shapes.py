"""The shipped scripts against their analytic volumes."""

from math import hypot, pi, radians

import numpy as np
import pytest
from scipy.spatial import KDTree

from bemplugin import shipped
from bemplugin.errors import InputError
from bemplugin.geometry import launch, quality
from bemplugin.geometry.inspect import mesh_geometry
from bemplugin.geometry.shape import open_shape
from bemplugin.geometry.sizing import Sizing
from bemplugin.mesh.contact import contains


def ball(radius):
    return 4 / 3 * pi * radius**3


def tube(radius, length):
    return pi * radius**2 * length + ball(radius)


def rounded_box(x, y, z, r):
    a, b, c = x - 2 * r, y - 2 * r, z - 2 * r
    return a * b * c + 2 * r * (a * b + b * c + c * a) + pi * r**2 * (a + b + c) + ball(r)


def shell_of(name, sizing, order=2, **parameters):
    [shell] = open_shape(name, parameters, "um").mesh(sizing, order).shells
    return shell


CASES = [
    ("sphere", {"radius": 1e-8}, 3e-9, ball(1e-8)),
    ("sphere", {"radius": 1e4}, 3e3, ball(1e4)),
    ("chiral_torus", {}, 0.6, tube(1, 5 * pi)),
    (
        "chiral_torus",
        {"tube_radius": 2e-8, "bend_radius": 5e-8, "arc_angle": 130, "twist": 70},
        1.2e-8,
        tube(2e-8, 1e-7 * radians(130)),
    ),
    ("ellipsoid", {"radius_x": 1, "radius_y": 1.5, "radius_z": 3}, 0.5, 4.5 * ball(1)),
    ("ellipsoid", {"radius_x": 5, "radius_y": 5, "radius_z": 1}, 1.5, 25 * ball(1)),
    ("capped_rod", {"radius": 12, "length": 80}, 6, tube(12, 56)),
    ("capped_rod", {"length": 2.03}, 0.4, tube(1, 0.03)),
    ("rounded_box", {"size_z": 3}, 0.5, rounded_box(2, 2, 3, 0.3)),
    ("rounded_box", {"edge_radius": 0}, 0.7, 8),
    ("torus", {"tube_radius": 1e4, "bend_radius": 1.5e4}, 6e3, 2 * pi**2 * 1.5e12),
    ("helix", {"turns": 1.2, "pitch": -3}, 0.7, tube(1, 1.2 * hypot(6 * pi, 3))),
    ("dumbbell", {}, 0.4, 2 * ball(1) - 2 * pi * 0.2**2 * (1 - 0.2 / 3)),
]


def test_every_shipped_script_has_a_case():
    assert {case[0] for case in CASES} | {"bowtie", "bowtie_step", "janus", "disc"} == set(
        shipped.geometries()
    )


@pytest.mark.parametrize(("name", "unit", "nm"), [("bowtie", "nm", 1), ("bowtie_step", "um", 1e-3)])
def test_the_bowtie_is_two_prisms_on_the_plane(name, unit, nm):
    solids = mesh_geometry(name, {}, 6 * nm, unit, 2).solids
    for side, solid in zip((-1, 1), solids, strict=True):
        [shell] = solid.shells
        assert shell.volume / nm**3 == pytest.approx(30 * (3**0.5 / 4 * 1e4 - (27**0.5 - pi) * 64), rel=1e-3)
        x, _, z = shell.nodes.reshape(-1, 3).T / nm
        assert (side * x).min() == pytest.approx(10, abs=0.1)
        assert (z.min(), z.max()) == pytest.approx((0, 30), abs=1e-9)


@pytest.mark.parametrize(("name", "parameters", "size", "volume"), CASES)
def test_volume_and_panel_quality(name, parameters, size, volume):
    shape = open_shape(name, parameters, "m")
    meshed = shape.mesh(Sizing(size))
    [shell] = meshed.shells
    assert shell.volume == pytest.approx(volume, rel=1e-3, abs=0)
    assert shape.area == pytest.approx(shell.area, rel=0.01, abs=0)
    assert quality.smallest_angles(shell.nodes).min() > 7
    assert quality.jacobian_ratios(shell.nodes).min() > 0.4
    assert not meshed.notes
    if name not in ("chiral_torus", "helix"):
        assert np.abs(shell.centroid).max() < 1e-3 * shape.extent


def test_a_huge_size_still_gives_sound_panels():
    shell = shell_of("chiral_torus", Sizing(1e6))
    assert shell.volume == pytest.approx(tube(1, 5 * pi), rel=0.01)
    assert quality.jacobian_ratios(shell.nodes).min() > 0.4


def test_the_chiral_particle_lies_round_two_quarter_circles():
    shell = shell_of("chiral_torus", Sizing(0.6))
    t = np.linspace(0, pi / 2, 4000)
    arm = 5 * np.stack([np.sin(t), 1 - np.cos(t), 0 * t], axis=1)
    distances, _ = KDTree(np.vstack([arm, -arm])).query(shell.nodes.reshape(-1, 3))
    assert distances == pytest.approx(1, abs=1e-5)
    assert 700 <= len(shell) <= 800


@pytest.mark.parametrize("pitch", [3, -3])
def test_a_positive_pitch_is_right_handed(pitch):
    shell = shell_of("helix", Sizing(0.7), turns=1.2, pitch=pitch)
    assert contains(shell, np.array([[0, 3, 0.75], [0, 3, -0.75]])).tolist() == [pitch > 0, pitch < 0]


@pytest.mark.parametrize(("size", "panels"), [(0.2, 864), (0.4, 216), (9, 96)])
def test_the_uniform_sphere_has_cubic_symmetry(size, panels):
    shell = shell_of("sphere", Sizing(size))
    assert len(shell) == panels
    assert np.linalg.norm(shell.nodes, axis=2) == pytest.approx(1, abs=1e-12)
    for points in shell.nodes.reshape(-1, 3), shell.nodes.mean(axis=1):
        for image in points[:, [1, 2, 0]], points[:, [1, 0, 2]], points * [1, 1, -1]:
            assert KDTree(points).query(image)[0].max() < 1e-8


def test_one_shape_in_two_units_has_one_mesh():
    small = shell_of("capped_rod", Sizing(0.07), radius=0.1, length=0.3)
    large = shell_of("capped_rod", Sizing(70), radius=100, length=300)
    np.testing.assert_allclose(1000 * small.nodes, large.nodes, atol=1e-9)


def test_a_graded_sphere_follows_its_sizing():
    directions = np.random.default_rng(0).normal([0, 1, 0], 0.03, (2000, 3))
    points = 2 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    shell = shell_of("sphere", Sizing(0.8, points=points, sizes=np.full(2000, 0.05)), radius=2)
    wanted = np.minimum(0.8, 0.05 + 0.3 * KDTree(points).query(shell.nodes.mean(axis=1))[0])
    ratios = quality.side_lengths(shell.nodes).mean(axis=1) / wanted
    assert 0.5 < ratios.min() < ratios.max() < 1.4
    assert quality.smallest_angles(shell.nodes).min() > 20


def test_curvature_sets_the_size():
    shell = shell_of("torus", Sizing(100, per_turn=14))
    assert quality.side_lengths(shell.nodes).mean() == pytest.approx(2 * pi / 14, rel=0.12)


@pytest.mark.parametrize("order", [1, 2])
def test_the_default_mesh_keeps_the_volume(order):
    [shell] = mesh_geometry("sphere", {"radius": 3}, None, "um", order).shells
    assert shell.order == order
    assert shell.volume == pytest.approx(ball(3), rel=2e-3)


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("sphere", {"radius": -1}, "radius must be positive"),
        ("sphere", {"radius": float("nan")}, "finite"),
        ("torus", {"bend_radius": 0.9}, "less than bend_radius"),
        ("chiral_torus", {"arc_angle": 175, "twist": 180}, "overlaps itself"),
        ("helix", {"pitch": 1.9}, "overlaps itself"),
        ("dumbbell", {"separation": 2}, "separation"),
        ("capped_rod", {"length": 1e7}, "slender"),
        ("spher", {}, "did you mean 'sphere'"),
    ],
)
def test_impossible_shapes_are_refused(name, parameters, cause):
    with pytest.raises(InputError, match=cause):
        open_shape(name, parameters, "um")


def test_an_unknown_parameter_is_named():
    with pytest.raises(
        InputError, match=r"Did you mean 'tube_radius'.*bend_radius, arc_angle, twist"
    ) as caught:
        open_shape("chiral_torus", {"tube_raduis": 1}, "um")
    assert caught.value.parameter == "tube_raduis"


@pytest.mark.parametrize("sizing", [Sizing(1e-6), Sizing(1e-300), Sizing(1, per_turn=1e5)])
def test_too_many_panels_are_refused_before_gmsh_starts(sizing, monkeypatch):
    shape = open_shape("sphere", {"radius": 0.1}, "um")
    monkeypatch.delattr(launch, "run")
    with pytest.raises(InputError, match="limit is 500,000"):
        shape.mesh(sizing)
