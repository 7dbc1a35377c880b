"""Drag, joint equilibria and trajectories, from the scenario to the files."""

import csv
import logging

import numpy as np
import pytest
from multipole_reference import cluster
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq, minimize_scalar
from scipy.spatial.transform import Rotation
from stokes_reference import brenner, ellipsoid
from trapping import (
    HOST_EPSILON,
    LATEX,
    LOSSY,
    RADIUS,
    UM,
    WAVELENGTH,
    bead,
    bead_theory,
    error,
    scene,
    trap,
    wave,
)

import bemplugin
from bemplugin.cli import main
from bemplugin.results.trajectories import Trajectories
from bemplugin.study.motion import tracks
from bemplugin.study.plan import make_plan

ETA, KT, A = 1e-3, 1.380649e-23 * 295, RADIUS * UM
WATER = {"viscosity": ETA, "temperature": 295}
GLASS = {"layers": [{"material": {"epsilon": 2.1}}]}
UNSEEN = {"views": False}
CIRCULAR = {"polarization": [1, 1j, 0], "intensity": 1e10}


def ball(name="bead", epsilon=LATEX, **changes):
    return bead(name, epsilon, **{"model": "multipole", "mesh": {"size": RADIUS}} | changes)


def trapped(**dynamics):
    dynamics = {"step": 2e-6, "duration": 2e-4} | dynamics
    return scene([ball()], [trap()], fluid=WATER, dynamics=dynamics, outputs=UNSEEN)


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("bemplugin.api.draw", lambda *_: None)


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_turned_ellipsoid_has_perrins_drag_and_turns_to_lie_along_the_polarisation():
    axes, turn = np.array([0.03, 0.03, 0.06]), Rotation.from_rotvec([0, 1, 0])
    body = {
        "name": "egg",
        "geometry": "ellipsoid",
        "parameters": dict(zip(("radius_x", "radius_y", "radius_z"), axes, strict=True)),
        "material": {"epsilon": 6},
        "rotation": {"axis": "y", "degrees": np.degrees(1)},
        "mesh": {"size": 0.06, "degree": 2, "order": 5},
    }
    outputs = {"drag": True, "equilibrium": {"axes": "y", "rotation": True}, "views": False}
    results = bemplugin.run(scene([body], [wave()], fluid=WATER, outputs=outputs))
    drag, row, both = (
        results.drag.squeeze(),
        results.equilibrium.squeeze(),
        np.kron(np.eye(2), turn.as_matrix()),
    )
    assert (abs(drag.value - both * ETA * ellipsoid(axes * UM) @ both.T) < drag.error).all()
    length = Rotation.from_quat([row.qx, row.qy, row.qz, row.qw]).apply([0, 0, 1])
    assert np.hypot(*length[1:]) < row.angle_error_rad < 0.05
    assert (row.state, row.neutral_modes) == ("neutral", 2)  # along y, and about its length


@pytest.mark.usefixtures("no_pictures")
def test_drag_over_a_substrate_is_brenners_and_is_laid_out_as_stiffness(tmp_path):
    setting = scene(
        [ball(position=[0, 0, 1.2 * RADIUS])],
        [wave()],
        substrate=GLASS,
        fluid=WATER,
        outputs={"drag": True} | UNSEEN,
    )
    toward = bemplugin.run(setting, tmp_path).drag.value.sel(load="fz", motion="z").item()
    assert toward / (6 * np.pi * ETA * A) == pytest.approx(brenner(0.2))
    first = rows(tmp_path / "drag.csv")[0]
    assert list(first)[3:] == ["source", "body", "load", "moved_body", "motion", "value", "unit", "error"]
    assert (first["load"], first["motion"], first["unit"]) == ("fx", "x", "N s/m")


def test_a_trap_has_the_corner_frequency_efficiency_and_depth_of_mie_theory():
    results = bemplugin.run(scene([ball()], [trap()], fluid=WATER, outputs={"equilibrium": True} | UNSEEN))
    row = results.equilibrium.squeeze()

    def force(x):
        return bead_theory(trap(), [x * UM, 0, row.z_m.item()], LATEX).force[0]

    corner = -force(1e-4) / 1e-10 / (12 * np.pi**2 * ETA * A)
    efficiency = (
        -minimize_scalar(force, bounds=(0.1, 0.6), options={"xatol": 1e-3}).fun
        * 299792458
        / (HOST_EPSILON**0.5 * 0.01)
    )
    assert row.state == "stable"
    assert abs(row.corner_x_Hz - corner) < row.corner_x_error_Hz < 0.01 * corner
    assert abs(row.efficiency_x - efficiency) < row.efficiency_x_error < 0.05 * efficiency
    x = np.linspace(0, 1.5, 25)
    work = -UM * CubicSpline(x, list(map(force, x))).antiderivative()(np.linspace(0, 1.5, 300)).min() / KT
    assert abs(row.escape_x_kT - work) < row.escape_x_error_kT < 0.05 * work
    corners = np.sort([row.corner_x_Hz, row.corner_y_Hz, row.corner_z_Hz])
    assert results.modes.corner_Hz.values.ravel() == pytest.approx(corners, rel=1e-4)
    assert results.equilibrium_stiffness.value.sel(load="fz", motion="z").item() == row.kz_N_m


def rest_along_x(bodies, source, /, **request):
    outputs = {"equilibrium": {"axes": "x"} | request} | UNSEEN
    return bemplugin.run(scene(bodies, [source], fluid=WATER, outputs=outputs))


def test_efficiency_and_corner_frequency_depend_on_neither_amplitude_nor_torque_origin():
    plain = rest_along_x([ball()], trap()).equilibrium
    for doubled in (trap(amplitude=2), {"type": "sum", "of": [trap(), trap()]}):
        row = rest_along_x([ball(torque_origin=[0, RADIUS, 0])], doubled).equilibrium
        assert row.efficiency_x.item() == pytest.approx(plain.efficiency_x.item(), rel=1e-3)
        assert row.corner_x_Hz.item() == pytest.approx(4 * plain.corner_x_Hz.item(), rel=1e-3)


def test_turning_about_a_point_off_the_centroid_is_warned_of():
    results = rest_along_x([ball(torque_origin=[0, 0, RADIUS])], trap(), rotation=True)
    assert any("off its centroid" in each for each in results.warnings)


@pytest.mark.usefixtures("no_pictures")
def test_stored_bodies_that_are_drawn_too_close_have_no_equilibrium_or_no_way_out_on_that_side(tmp_path):
    bemplugin.run(scene([ball(epsilon=6)], [wave()], outputs={"tmatrix": {"lmax": 3}} | UNSEEN), tmp_path)
    stored = {"tmatrix": next(tmp_path.rglob("*.h5")), "radius": 1.01 * RADIUS}
    pair = [stored | {"name": name, "position": [x, 0, 0]} for name, x in (("a", -0.3), ("b", 0.3))]
    results = rest_along_x(pair, trap(), bodies=["a", "b"])
    assert not results.equilibrium.found.any()
    assert any("no equilibrium was found: on the way" in each for each in results.warnings)
    pair = [pair[0] | {"position": [0, 0, 0]}, pair[1] | {"position": [4 * RADIUS, 0, 0]}]
    assert rest_along_x(pair, trap(), body="a").equilibrium.efficiency_x.item() > 0


def test_a_bound_pair_orbits_in_circular_light_at_the_rate_of_its_tangential_force():
    def theory(x):
        spheres = [((at * UM, 0, 0), A, LOSSY) for at in (x, -x)]
        return cluster(
            spheres, HOST_EPSILON, WAVELENGTH * UM, [0, 0, 1], np.array([1, 1j, 0]) / 2**0.5, 6
        ).force[0]

    pair = [ball(name, LOSSY, position=[x, 0, 0]) for name, x in (("a", 0.35), ("b", -0.35))]
    request = {"equilibrium": {"bodies": ["a", "b"], "axes": "xy"}}
    row = bemplugin.run(
        scene(pair, [wave(polarization=[1, 1j, 0])], fluid=WATER, outputs=request | UNSEEN)
    ).equilibrium.squeeze()
    x = brentq(lambda x: theory(x)[0], 0.3, 0.45, xtol=1e-6)
    assert np.hypot(*(row[name].diff("body").item() for name in ("x_m", "y_m"))) / UM == pytest.approx(
        2 * x, rel=1e-3
    )
    assert row.state.values.tolist() == ["steady orbit"] * 2
    assert not row.stable.any()
    ratio = RADIUS / (2 * x)  # by Rotne and Prager; holding the spins changes only its fourth power
    speed = theory(x)[1] / (6 * np.pi * ETA * A) * (1 - 0.75 * ratio - 0.5 * ratio**3)
    assert row.orbit_rad_s[0] / (speed / (x * UM)) == pytest.approx(1, abs=5e-3)


def test_a_cold_absorbing_bead_spins_at_its_torque_over_its_drag(tmp_path):
    light = wave(**CIRCULAR)
    dynamics = {"step": 1e-6, "duration": 2e-5, "every": 10}
    setting = scene(
        [ball(epsilon=LOSSY)], [light], fluid=WATER | {"temperature": 0}, dynamics=dynamics, outputs=UNSEEN
    )
    last = bemplugin.run(setting, tmp_path).trajectory.squeeze().isel(time_s=-1)
    theory = bead_theory(light)
    assert 2 * np.arcsin(last.qz.item()) == pytest.approx(
        2e-5 * theory.torque[2] / (8 * np.pi * ETA * A**3), rel=1e-3
    )
    assert last.z_m.item() / (2e-5 * theory.force[2] / (6 * np.pi * ETA * A)) == pytest.approx(1, abs=1e-3)
    written = rows(tmp_path / "trajectory.csv")
    assert [row["time_s"] for row in written] == ["0.0", "1e-05", "2e-05"]
    assert error(float(written[0]["tz_Nm"]), theory.torque[2]) < 1e-3
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(part in page for part in ("data:image/gif", "Paths in xy", "Time spent at each z"))


@pytest.mark.usefixtures("no_pictures")
def test_an_interrupted_run_goes_on_to_the_same_trajectories(tmp_path, monkeypatch):
    setting, add = trapped(seed=[4, 5], every=2), Trajectories.add
    whole = bemplugin.run(setting, tmp_path / "whole")

    def add_until_killed(stored, track, leg):
        if leg.end.frames > 30:
            raise KeyboardInterrupt
        add(stored, track, leg)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(tracks, "_LEG_ROWS", 7)
        patch.setattr(Trajectories, "add", add_until_killed)
        bemplugin.run(setting, tmp_path / "halves")
    assert bemplugin.run(setting, tmp_path / "halves").info["trajectories"]["frames_reused"] == 29
    assert (tmp_path / "whole/trajectory.csv").read_bytes() == (
        tmp_path / "halves/trajectory.csv"
    ).read_bytes()
    first, second = whole.trajectory.x_m.squeeze()
    assert (first != second)[1:].all()


def test_seeds_spread_over_a_cluster_give_the_same_trajectories():
    distributed = pytest.importorskip("distributed")
    setting = trapped(seed=[1, 2, 3], duration=2e-5)
    with distributed.Client(
        processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None
    ) as client:
        spread = bemplugin.run(setting, client=client)
    assert spread.trajectory.equals(bemplugin.run(setting).trajectory)


def test_only_the_named_bodies_move_and_a_core_goes_with_its_shell(monkeypatch):
    monkeypatch.delattr(tracks.Stage, "solve")  # the slow way, which a layered sphere has no need of
    core = ball("core", 4, parameters={"radius": 0.05})
    bodies = [ball(), core, ball("post", position=[0.6, 0, 0])]
    dynamics = {"step": 2e-6, "duration": 2e-5, "bodies": "bead"}
    results = bemplugin.run(scene(bodies, [trap()], fluid=WATER, dynamics=dynamics, outputs=UNSEEN))
    assert results.trajectory.body.values.tolist() == ["bead"]
    last = results.trajectory.squeeze().isel(time_s=-1)
    there = {"position": [last[f"{axis}_m"].item() / UM for axis in "xyz"]}
    fresh = bemplugin.run(scene([bodies[0] | there, core | there, bodies[2]], [trap()], outputs=UNSEEN))
    assert last.fx_N.item() / fresh.pft.fx_N.sel(body="bead", method="lorentz").item() == pytest.approx(
        1, abs=1e-3
    )


def test_a_core_is_not_moved_within_a_multipole_body():
    bodies = [ball(), ball("core", 4, parameters={"radius": 0.05})]
    assert make_plan(
        scene(bodies, [trap()], outputs={"stiffness": True})
    ).scenario.outputs.stiffness.bodies == ("bead",)
    with pytest.raises(bemplugin.InputError, match="'core' is inside the multipole body 'bead'"):
        rest_along_x(bodies, trap(), body="core")


def test_a_step_too_long_for_the_stiffness_is_warned_of():
    assert any(
        "too long for the stiffness" in each
        for each in bemplugin.run(trapped(step=1e-4, duration=1e-4)).warnings
    )
    assert not bemplugin.run(trapped(duration=4e-6)).warnings


@pytest.mark.usefixtures("no_pictures")
def test_a_trajectory_that_cannot_go_on_keeps_its_frames_and_fails_the_command(tmp_path, monkeypatch, caplog):
    loads = tracks.Stage.loads

    def refusing(stage, positions, *rest):
        if positions[0, 2] > 2e-9:
            raise bemplugin.InputError("too close for multipoles")
        return loads(stage, positions, *rest)

    monkeypatch.setattr(tracks.Stage, "loads", refusing)
    monkeypatch.setattr(
        "bemplugin.cli.run.load_scenario", lambda _: trapped().replace(fluid=WATER | {"temperature": 0})
    )
    with caplog.at_level(logging.ERROR):
        assert main(["run", "any.yaml", "-o", str(tmp_path)]) == 1
    results = bemplugin.load(tmp_path)
    assert "too close for multipoles" in results.info["trajectories"]["stopped"][0]["message"]
    assert 1 < np.isfinite(results.trajectory.z_m).sum() == len(rows(tmp_path / "trajectory.csv")) < 100


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fluid": None}, "dynamics: this needs the fluid"),
        ({"dynamics": {"step": 1e-3, "duration": 1e-6}}, "less than one step"),
        ({"dynamics": {"step": 1e-6, "duration": 1e-5, "every": 11}}, "no step would be kept"),
        ({"dynamics": {"step": 1e-6, "duration": 1e-5, "seed": [2, 2]}}, "listed twice"),
        ({"dynamics": {"step": 1e-6, "duration": 1e-5, "seed": -1}}, "from 0 up"),
        ({"dynamics": {"step": 1e-6, "duration": 1e-5, "bodies": ["beed"]}}, "no body is named 'beed'"),
        ({"dynamics": {"step": 1e-300, "duration": 1e300}}, "past the limit"),
        (
            {"dynamics": {"step": 1e-6, "duration": 1e5, "seed": list(range(99))}},
            "of disk.*larger dynamics.every",
        ),
        ({"substrate": GLASS, "bodies": [ball(position=[0, 0, -1])]}, "inside the substrate"),
        ({"outputs": {"equilibrium": {"body": "bead", "bodies": ["bead"]}}}, "cannot be combined"),
    ],
)
def test_bad_requests_are_refused(keys, message, tmp_path):
    with pytest.raises(bemplugin.InputError, match=message):
        bemplugin.run(trapped().replace(**keys), tmp_path)


def test_a_sweep_of_the_fluid_follows_stokes_and_einstein_and_is_drawn():
    eta, kelvin = np.array([1, 4]) * ETA, np.array([100, 400])
    results = bemplugin.run(
        trapped(step=1e-9, duration=2e-9).replace(
            outputs=UNSEEN | {"drag": True, "equilibrium": {"axes": "x"}},
            sweep={"together": {"fluid.viscosity": eta, "fluid.temperature": kelvin}},
        )
    )
    drag, rest = results.drag.value.sel(load="fx", motion="x").squeeze(), results.equilibrium.squeeze()
    assert error(drag, 6 * np.pi * eta * A) < 1e-6
    assert error(rest.corner_x_Hz, rest.kx_N_m / (12 * np.pi**2 * eta * A)) < 1e-6
    assert rest.escape_x_kT[0] == pytest.approx(4 * rest.escape_x_kT[1])
    # With the same T/η and the same noise, both diffuse alike for as long as the trap is not felt.
    assert error(*results.trajectory.x_m.squeeze()) < 1e-3
    paths, _, corner = results.plot().axes[:3]
    assert len(paths.lines[0].get_xdata()) == 3
    assert (corner.get_xlabel(), corner.get_ylabel()[:6]) == ("fluid_viscosity (mPa s)", "Corner")
    assert all(f">{title}<" in results._repr_html_() for title in ("Equilibrium", "Drag", "Motion"))
