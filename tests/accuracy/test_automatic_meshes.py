"""Meshes are fine where the field changes quickly, and a size that the user gives is respected."""

import numpy as np
import pytest
from scenes import GOLD, UM, ball, error, multipoles, scenario, solve

from bemplugin.study.plan import make_plan


def plan(*bodies, **keys):
    return make_plan(scenario(*bodies, **keys))


def surface(planned, index=0):
    return planned.surfaces()[index][1]


def resolution(planned):
    """The median panel's size over its degree."""
    return np.median(planned.batches[0].arrangement.space(0).resolution) / UM


def sides_near(mesh, point):
    """The mean side of the six panels nearest the point."""
    corners = mesh.vertices[mesh.triangles] / UM
    nearest = corners[np.argsort(np.linalg.norm(corners.mean(axis=1) - point, axis=1))[:6]]
    return np.linalg.norm(nearest - np.roll(nearest, 1, axis=1), axis=2).mean()


def pair(gap, **keys):
    return ball("left", **keys), ball("right", position=[2 + gap, 0, 0], **keys)


def dipole(height):
    return {"name": "atom", "type": "dipole", "position": [0, 0, 1 + height], "moment": [0, 0, 1e-29]}


@pytest.mark.parametrize("gap", [0.04, 0.01])
def test_both_bodies_are_graded_toward_a_gap(gap):
    left, right = pair(gap, size=None)
    planned = plan(left, right | {"rotation": {"axis": [1, 2, 3], "degrees": 70}})
    for index, facing, away in (0, 1, -1), (1, 1 + gap, 3 + gap):
        mesh = surface(planned, index)
        assert sides_near(mesh, [facing, 0, 0]) < 0.6 * np.sqrt(gap)  # the gap doubles over √(R·gap)
        assert sides_near(mesh, [away, 0, 0]) > 0.2
    assert not planned.warnings


def test_an_even_shell_needs_no_panels_as_small_as_it_is_thin():
    planned = plan(ball("shell", size=None), ball("core", 0.97, 4, size=None))
    assert len(surface(planned)) < 1.5 * len(surface(plan(ball(size=None))))


def test_a_mesh_is_graded_toward_a_dipole():
    mesh = surface(plan(ball(size=None), sources=[dipole(0.1)]))
    assert sides_near(mesh, [0, 0, 1]) < 0.05
    assert sides_near(mesh, [0, 0, -1]) > 0.2


@pytest.mark.parametrize("index", [3, 5])
def test_panels_follow_the_wavelength_inside_a_body(index):
    wavelength = 2 * np.pi / (1.5 * index)
    assert (
        wavelength / 16 < resolution(plan(ball(epsilon=index**2, size=None, order=2), k=1.5)) < wavelength / 6
    )
    assert wavelength / 8 < resolution(plan(ball(epsilon=index**2, size=None), k=1.5)) < wavelength / 4


def test_a_thin_skin_depth_costs_no_panels():
    assert len(surface(plan(ball(epsilon=GOLD, size=None)))) == len(surface(plan(ball(size=None))))


def test_an_automatic_mesh_gives_a_plasmonic_dimers_force_to_a_percent():
    bodies = pair(0.1, epsilon=-10 + 1.2j, size=None)
    got, want = solve(*bodies, k=0.5).loads("left"), multipoles(*bodies, k=0.5, lmax=30)
    assert error(got.force, want.force[0]) < 1e-2
    assert error(got.p_abs, want.p_abs[0]) < 1e-2


@pytest.mark.parametrize(
    ("bodies", "keys", "cause"),
    [
        (pair(0.02), {}, "the gap to 'right'"),
        ([ball("left")], {"k": 5}, "the wavelength"),
        ([ball("left")], {"sources": [dipole(0.1)]}, "the field of a dipole"),
    ],
)
def test_a_given_size_is_respected_with_a_warning_of_what_it_misses(bodies, keys, cause):
    planned = plan(*bodies, **keys)
    assert len(surface(planned)) == len(surface(plan(ball())))
    assert sides_near(surface(planned), [1, 0, 0]) == pytest.approx(0.4, rel=0.25)
    assert f"the mesh of 'left' is too coarse for {cause}" in planned.warnings[0]


def test_a_size_that_resolves_everything_gets_no_warning():
    assert not plan(*pair(1.0, size=0.3)).warnings
