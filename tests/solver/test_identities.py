"""Conservation laws and symmetries, on bodies with no symmetry of their own."""

import csv
import json
import subprocess
import sys

import meshes
import numpy as np
import pytest
from multipole_reference import sphere_rule
from scenes import OBLIQUE, UM, C, ball, error, kept, scenario, solve, wave
from scipy.spatial.transform import Rotation

import bemplugin

Z0 = 376.730313412
EGG = meshes.irregular_sphere(90).transformed(np.array([[0.6, 0.1, 0], [0, 0.5, 0.1], [0, 0, 0.9]]))
RING = meshes.torus(16, 7, 0.6, 0.25)
PLACES = {"egg": np.array([0.1, 0.0, 0.2]), "ring": np.array([1.2, 0.9, 0.9])}
METHODS = ("lorentz", "overlap")


def pair(turn=None, shift=0.0, **keys):
    """The egg and the ring, after the orthogonal map `turn` and a shift."""
    turn = np.eye(3) if turn is None else turn
    mirrored = np.linalg.det(turn) < 0
    vector = Rotation.from_matrix(turn @ np.diag([1, -1 if mirrored else 1, 1])).as_rotvec(degrees=True)
    pose = {"mirror": "y" if mirrored else None}
    if vector.any():
        pose["rotation"] = {"axis": vector, "degrees": np.linalg.norm(vector)}
    materials = {"egg": {"epsilon": 4 + 1j, "mu": 1.3 + 0.1j}, "ring": -8 + 1j}
    shapes = {"egg": EGG, "ring": RING}
    bodies = [kept(n, shapes[n], materials[n], position=turn @ PLACES[n] + shift, **pose) for n in PLACES]
    light = wave(*(turn @ OBLIQUE[key] for key in ("direction", "polarization")))
    return solve(*bodies, **({"sources": [light], "medium": {"epsilon": 1.5}} | keys))


@pytest.fixture(scope="module")
def solution():
    return pair()


def total(solution, quantity, **keys):
    return sum(getattr(solution.loads(name, **keys), quantity) for name in PLACES)


def test_energy_balance_by_every_form(solution):
    p_abs, p_sca, p_ext = (total(solution, quantity) for quantity in ("p_abs", "p_sca", "p_ext"))
    assert error(solution.matrix_powers(), [p_abs, p_sca]) < 1e-4
    assert error(solution.optical_theorem(), p_abs + p_sca) < 1e-4
    assert error(total(solution, "p_ext", method="overlap"), p_ext) < 1e-4
    assert error(total(solution, "p_abs", method="overlap"), p_abs) < 1e-2


def test_forces_sum_to_the_far_field_momentum_balance(monkeypatch):
    monkeypatch.setattr("bemplugin.observables.power._HIGHEST_ORDER", 0)  # or the balance is imposed
    solution = pair()
    directions, solid_angles = sphere_rule(14)
    index = np.sqrt(1.5)
    intensity = index * (abs(solution.far_field(directions)) ** 2).sum(axis=1) / (2 * Z0)
    momentum = (
        solution.optical_theorem() * np.array(OBLIQUE["direction"]) - solid_angles * intensity @ directions
    )
    assert error(total(solution, "force"), index * momentum / C) < 2e-4
    assert error(total(solution, "force", method="overlap"), index * momentum / C) < 5e-2


def test_reciprocity():
    there, back = np.array([0.6, 0, 0.8]), np.array([0, -1.0, 0])
    e_there, e_back = np.array([0.8, 1j, -0.6]) / 2**0.5, np.array([0.6, 0, 0.8j])
    solution = pair(sources=[wave(there, e_there, "there"), wave(back, e_back, "back")])
    assert (
        error(e_back @ solution.far_field(-back, "there"), e_there @ solution.far_field(-there, "back"))
        < 1e-6
    )


@pytest.mark.parametrize("spin", [1, -1])
def test_circular_light_gives_one_hbar_for_each_photon_absorbed(spin):
    solution = solve(ball(epsilon=4 + 1.5j, size=0.3), sources=[wave(polarization=[1, spin * 1j, 0])])
    for method, limit in zip(METHODS, (1e-4, 2e-2), strict=True):
        loads = solution.loads(method=method)
        assert error(loads.torque, [0, 0, spin * loads.p_abs / solution.omega]) < limit


TURN = Rotation.from_rotvec([0.4, -1.1, 0.7]).as_matrix()


@pytest.mark.parametrize(
    ("turn", "shift"), [(TURN, 0.0), (np.eye(3), np.array([40.0, -7, 13])), (-TURN, np.array([1.0, 2, 3]))]
)
def test_results_follow_a_rotated_shifted_or_mirrored_scene(solution, turn, shift):
    moved = pair(turn, shift)
    for name in PLACES:
        for method in METHODS:
            before, after = solution.loads(name, method=method), moved.loads(name, method=method)
            assert error(after[:3], before[:3]) < 1e-6
            assert error(after.force, turn @ before.force) < 1e-6
            assert error(after.torque, np.linalg.det(turn) * turn @ before.torque) < 1e-6


def test_a_mirrored_body_equals_its_mirrored_mesh():
    mirror, neighbour = np.diag([1.0, -1, 1]), kept("ring", RING, -8 + 1j, position=PLACES["ring"])
    by_key, by_mesh = (
        solve(egg, neighbour, sources=[wave(**OBLIQUE)]).loads("egg")
        for egg in (kept("egg", EGG, 4 + 1j, mirror="y"), kept("egg", EGG.transformed(mirror), 4 + 1j))
    )
    assert error(by_key.force, by_mesh.force) < 1e-4
    assert error(by_key.torque, by_mesh.torque) < 1e-4


@pytest.mark.parametrize(("unit", "per_um"), [("nm", 1e3), ("m", 1e-6)])
def test_results_do_not_depend_on_the_length_unit(unit, per_um):
    def loads(unit, scale):
        bodies = ball("a", scale, 4 + 1j), ball("b", 0.5 * scale, position=[2 * scale, 0, scale])
        return solve(*bodies, k=1 / scale, length_unit=unit, sources=[wave(**OBLIQUE)]).loads("a")

    for got, want in zip(loads(unit, per_um), loads("um", 1), strict=True):
        assert error(got, want) < 1e-4


def test_results_do_not_depend_on_which_way_the_panels_face():
    flat = meshes.irregular_sphere(60, curved=False)
    flipped = flat.triangles.copy()
    flipped[::2] = flipped[::2, ::-1]
    body = kept("ball", flat, 4 + 1j)
    mixed, proper = solve(body | {"geometry": (flat.vertices, flipped)}), solve(body)
    for method in METHODS:
        assert error(mixed.loads(method=method).force, proper.loads(method=method).force) < 1e-5


def test_torque_about_another_origin(solution):
    here, there = solution.loads("egg", origin=[0, 0, 0]), solution.loads("egg", origin=[0, 0, 2])
    assert error(there.torque, here.torque - np.cross([0, 0, 2 * UM], here.force)) < 1e-12
    on_axis = solve(kept("egg", EGG, 4 + 1j, scale=2, position=[1, 0, 0], torque_origin=[0, 0.5, 0]))
    assert error(on_axis.loads().torque, on_axis.loads(origin=[1, 1, 0]).torque) < 1e-12


def test_the_api_and_the_command_line_agree(tmp_path):
    bodies = [ball("a", epsilon=4), ball("b", 0.5, 2, position=[2, 0, 1])]
    text = {"length_unit": "um", "bodies": bodies, "sources": [wave()], "spectrum": {"wavelength": 2 * np.pi}}
    (tmp_path / "pair.yaml").write_text(json.dumps(text))
    subprocess.run(
        [sys.executable, "-m", "bemplugin", "run", "pair.yaml", "-o", "out"], cwd=tmp_path, check=True
    )
    with open(tmp_path / "out" / "pft.csv", newline="", encoding="utf-8") as file:
        rows = {(row["body"], row["method"]): row for row in csv.DictReader(file)}
    solution, results = solve(*bodies), bemplugin.run(scenario(*bodies))
    for method in METHODS:
        force = [float(rows["b", method][f"f{axis}_N"]) for axis in "xyz"]
        assert error(force, solution.loads("b", method=method).force) < 1e-9
        assert error(force[0], results.pft.sel(body="b", method=method).fx_N.item()) < 1e-9
        about_lab = sum(solution.loads(name, method=method, origin=[0, 0, 0]).torque[1] for name in "ab")
        assert error(float(rows["total", method]["ty_Nm"]), about_lab) < 1e-9


def test_a_rounded_cube_beside_a_rod_agrees_by_all_three_routes():
    box = {"name": "box", "geometry": "rounded_box", "material": {"epsilon": 4 + 1j}, "mesh": {"size": 0.15}}
    box["parameters"] = {"size_x": 1, "size_y": 1, "size_z": 1, "edge_radius": 0.25}
    rod = {"name": "rod", "geometry": "capped_rod", "material": {"epsilon": -6 + 1j}, "mesh": {"size": 0.12}}
    rod |= {"parameters": {"radius": 0.3, "length": 1.5}, "position": [1.1, 0.2, 0.1]}
    solution = solve(box, rod | {"rotation": {"axis": "x", "degrees": 30}}, k=2, sources=[wave(**OBLIQUE)])
    for name in ("box", "rod"):
        lorentz = solution.loads(name)
        for method, limit in ("stress", 1e-3), ("overlap", 3e-2):
            for got, want in zip(solution.loads(name, method=method), lorentz, strict=True):
                assert error(got, want) < limit


@pytest.mark.parametrize("epsilon", [2.25, 4 + 1j, "pec"])
def test_a_torus_keeps_rayleighs_law_down_to_very_low_frequency(epsilon):
    """Powers go as k⁴ and k, and so does the force; the loop round the hole must not spoil that."""
    scaled = []
    for k in (1e-2, 1e-4):
        loads = solve(kept("ring", RING, epsilon), k=k, sources=[wave(**OBLIQUE)]).loads()
        scaled.append([loads.p_sca / k**4, loads.p_abs / k, *loads.force / k ** (1 if loads.p_abs else 4)])
    np.testing.assert_allclose(scaled[1], scaled[0], rtol=2e-3)


@pytest.mark.parametrize("epsilon", [4 + 1j, "pec"])
def test_loops_and_stars_give_what_plain_functions_give(monkeypatch, epsilon):
    bodies = kept("ring", RING, epsilon), kept("egg", EGG, 2.25, position=[0, 0.3, 1.6], mirror="x")
    expected = solve(*bodies, k=0.5, sources=[wave(**OBLIQUE)]).loads("ring").force
    monkeypatch.setattr("bemplugin.bem.domain.LOW_FREQUENCY", 10.0)
    split = solve(*bodies, k=0.5, sources=[wave(**OBLIQUE)])
    assert error(split.loads("ring").force, expected) < 1e-3
