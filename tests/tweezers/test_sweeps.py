"""A sweep gives what separate runs give, for less work."""

import numpy as np
import pytest
from multipole_reference import cluster
from trapping import COARSE, HOST_EPSILON, LATEX, RADIUS, UM, WAVELENGTH, bead, error, loads, run, trap, wave

from bemplugin import InputError
from bemplugin.solver.factor import Factorisation

ROD = bead("rod", geometry="capped_rod", parameters={"radius": 0.08, "length": 0.4}, mesh={"size": 0.08})
ROD |= {"position": [0.4, 0.05, 0.1], "rotation": {"axis": [1, 1, 0], "degrees": 20}}
POSITIONS, DEGREES, LENGTHS = [[0.4, 0, 0], [0, -0.5, 0.2], [0.4, 0, 0.1]], [0, 50, 180], [0.4, 0.3]
CHANGES = {
    "position": (POSITIONS, POSITIONS),
    "rotation": ({"axis": "y", "degrees": DEGREES}, [{"axis": "y", "degrees": angle} for angle in DEGREES]),
    "parameters": ({"length": LENGTHS}, [{"radius": 0.08, "length": length} for length in LENGTHS]),
}


@pytest.fixture
def factorisations(monkeypatch):
    made, factorise = [], Factorisation.__init__
    monkeypatch.setattr(
        Factorisation, "__init__", lambda *args, **keys: made.append(factorise(*args, **keys))
    )
    return made


def assert_same(swept, point, fresh):
    for body in fresh.pft.body.values:
        for method in ("lorentz", "overlap"):
            for found, expected in zip(loads(swept, body, method), loads(fresh, body, method), strict=True):
                assert error(found[point], expected[0]) < 1e-5


@pytest.mark.parametrize("method", ["dense", "iterative"])
@pytest.mark.parametrize("key", CHANGES)
def test_each_step_of_a_body_equals_a_fresh_run(key, method):
    (series, values), light = CHANGES[key], [trap(polarization=[1, 1j, 0], focus=[0.1, 0.1, 0])]
    swept = run(
        [bead(mesh=COARSE), ROD], light, sweep={"body": "rod", key: series}, solver={"method": method}
    )
    assert swept.pft.sizes["point"] == len(values)
    for point, value in enumerate(values):
        assert_same(swept, point, run([bead(mesh=COARSE), ROD | {key: value}], light))


def test_a_focus_scan_costs_one_factorisation_a_wavelength_and_equals_fresh_runs(factorisations):
    offsets, wavelengths, bodies = np.linspace(-0.3, 0.5, 9), [1.064, 0.9], [bead(mesh=COARSE)]
    sweep = {"source": "trap", "focus": {"x": offsets, "z": offsets}}
    scan = run(
        bodies, [trap(name="trap", focus=[0, 0.1, 0])], sweep=sweep, spectrum={"wavelength": wavelengths}
    )
    assert len(factorisations) == len(wavelengths)
    for point in (0, 70, 100, 161):
        colour, x, z = np.unravel_index(point, (2, 9, 9))
        focus, row = [offsets[x], 0.1, offsets[z]], scan.pft.isel(point=point)
        assert [row[f"trap_focus_{axis}_m"].item() / UM for axis in "xyz"] == pytest.approx(focus)
        assert_same(
            scan, point, run(bodies, [trap(focus=focus)], spectrum={"wavelength": wavelengths[colour]})
        )


def test_a_force_curve_on_an_automatic_mesh_has_no_steps():
    distances = RADIUS * np.linspace(2.3, 3.1, 6)
    pair = [bead(name, LATEX, mesh={}, position=[x, 0, 0]) for name, x in [("fixed", 0), ("bead", 1)]]
    force = loads(run(pair, [wave()], sweep={"body": "bead", "position": {"x": distances}}))[1][:, 0, 0]
    spheres = [[((x * UM, 0, 0), RADIUS * UM, LATEX) for x in (0, distance)] for distance in distances]
    exact = [
        cluster(two, HOST_EPSILON, WAVELENGTH * UM, [0, 0, 1], [1, 0, 0], 14).force[1, 0] for two in spheres
    ]
    errors = (force - exact) / np.abs(exact).max()
    assert abs(errors).max() < 5e-3
    assert abs(np.diff(errors, 3)).max() < 2e-4


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"position": [[0.6, 0, 0], [0.5, 0, 0], [0.2, 0, 0]]}, "rod_x_m = 2e-07"),
        ({"rotation": {"axis": "y", "degrees": [0, 90, 180]}}, "rod_angle_rad = 1.57"),
        ({"parameters": {"radius": [0.08, 0.16]}}, "rod_radius = 0.16"),
    ],
)
def test_a_collision_anywhere_in_a_sweep_is_found_before_any_solve(factorisations, change, place):
    upright = ROD | {"position": [0.3, 0, 0], "rotation": {"axis": "y", "degrees": 0}}
    with pytest.raises(InputError, match=f"'bead' and 'rod' intersect.*{place}"):
        run([bead(mesh=COARSE), upright], [wave()], sweep={"body": "rod"} | change)
    assert not factorisations
