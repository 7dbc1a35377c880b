"""A spectrum that reuses work between its frequencies, against direct solves of the same points."""

import numpy as np
import pytest
from joints import janus
from scenes import OBLIQUE, ball, multipoles, scenario, uneven_ball, wave

import bemplugin
from bemplugin.solver import reduced
from bemplugin.solver.anchors import interpolation_weights
from bemplugin.study import bands
from bemplugin.study.bands import work_groups
from bemplugin.study.cost import estimate_cost
from bemplugin.study.evaluate import evaluate
from bemplugin.study.plan import make_plan
from bemplugin.study.point import band_solver

COLUMNS = [["p_abs_W"], ["p_sca_W"], ["fx_N", "fy_N", "fz_N"]]
DIRECT = {"spectrum": "direct"}


def spectrum(*bodies, wavelengths=(0.7, 0.8), count=16, sources=None, **keys):
    span = {"wavelength": np.linspace(*wavelengths, count).tolist()}
    sources = sources or [wave(**OBLIQUE)]
    return scenario(*bodies, spectrum=span, sources=sources, **{"outputs": {"views": False}} | keys)


def small(name="ball", radius=0.05, epsilon="gold", **keys):
    return uneven_ball(name, radius, epsilon, 0.9, **keys)


def solved(plan, indices):
    records = dict(evaluate(plan, indices))
    for record in records.values():
        if isinstance(record, Exception):
            raise record
    return records


@pytest.fixture
def whole_band(monkeypatch):
    """Solves a plan as one band, though these meshes are too small for that to pay."""
    monkeypatch.setattr(bands, "_WORTHWHILE", np.inf)

    def solve(plan):
        (group,) = work_groups(plan)
        return solved(plan, group)

    return solve


def way(record):
    return record.solver.get("spectrum", "direct")


def lorentz(record, column):
    table = record.tables["pft"]
    return table[column][table["method"] == "lorentz"]


def difference(record, other):
    """The largest, of each quantity against its largest size among the bodies and sources."""
    pairs = (
        np.array([[lorentz(each, name) for name in names] for each in (record, other)]) for names in COLUMNS
    )
    return max(np.nanmax(abs(got - want)) / (np.nanmax(abs(want)) + 1e-300) for got, want in pairs)


def assert_as_direct(plan, records, index):
    assert way(records[index]) == "reduced"
    direct = solved(plan, [index])[index]
    assert way(direct) == "direct"
    assert difference(records[index], direct) < 3e-5
    assert len(records[index].warnings) == len(direct.warnings)
    return direct


def test_interpolation_is_exact_for_a_polynomial_and_doubts_its_last_term():
    nodes, k = np.array([1 + 1j, 2, 3 + 0.5j, 9]), 2.4 + 0.2j
    value, doubt = interpolation_weights(nodes, k) @ (5 * nodes**3 - nodes)
    assert value == pytest.approx(5 * k**3 - k)
    assert doubt == pytest.approx(5 * np.prod(k - nodes[:3]))


def test_a_narrow_resonance_is_found_by_a_basis_that_has_not_met_it():
    # The magnetic dipole of a sphere of index 20, which Mie theory puts at 20 kR = π (1 - 1/400).
    centre = 40 / (1 - 1 / 400)
    detunings = np.r_[-0.04, 0.04, 0.02, -0.02, 0.03, -0.03, np.linspace(-8e-4, 8e-4, 17)]
    body, wavelengths = uneven_ball(epsilon=400, size=0.9, degree=2), centre * (1 + detunings)
    plan = make_plan(scenario(body, spectrum={"wavelength": wavelengths.tolist()}, outputs={"views": False}))
    records = solved(plan, range(len(detunings)))
    line = np.array([lorentz(records[n], "p_sca_W")[0] for n in range(6, len(detunings))])
    above_half = detunings[6:][line > line.max() / 2]
    assert 0 < np.ptp(above_half) + 2e-4 < 1 / 1000  # with a step of the spectrum to either side
    assert line.max() == pytest.approx(multipoles(body, k=2 * np.pi / centre, lmax=3).p_sca, rel=0.02)
    assert sum(way(record) == "reduced" for record in records.values()) >= 10
    for index in range(6, len(detunings), 4):
        found = difference(records[index], solved(plan, [index])[index])
        assert found < 1e-4
        assert found < 2 * records[index].checks["reuse_error"] + 1e-5  # the second is the quadrature's


DIPOLE = {"name": "dipole", "type": "dipole", "position": [0, 0.02, 0.12], "moment": [1e-29, 0, 1e-29]}
CASES = {
    "a conductor under two sources": spectrum(small(epsilon="pec"), sources=[wave(), DIPOLE]),
    "weak loss": spectrum(small(epsilon=2.25 + 1e-7j)),
    "low frequency": spectrum(small(radius=1e-3, epsilon=2.25)),
    "a substrate": spectrum(
        small(position=[0, 0, 0.1]),
        sources=[wave((0, 0, -1))],
        substrate={"layers": [{"material": {"epsilon": 2.25}}]},
    ),
    "parts in contact": spectrum(janus(4 + 1j, "pec", mesh={"size": 1.4}), wavelengths=(14, 16)),
}


@pytest.mark.parametrize("case", CASES)
def test_a_band_equals_direct_solves(case, whole_band):
    plan = make_plan(CASES[case])
    records = whole_band(plan)
    assert_as_direct(plan, records, [n for n in records if way(records[n]) == "reduced"][-1])


def test_each_step_of_a_sweep_has_its_own_basis(whole_band):
    sweep = [{"body": "other", "position": {"x": [0.2, 0.13]}}]
    pair = small(), small("other", position=[0.2, 0, 0])
    plan = make_plan(spectrum(*pair, sweep=sweep, solver={"method": "iterative"}))
    records = whole_band(plan)
    assert [index % 2 for index in records] == 16 * [1] + 16 * [0]  # the narrower gap leads
    for index in list(records)[15::16]:
        assert_as_direct(plan, records, index)


def test_what_reuse_leaves_wrong_is_in_the_estimate(whole_band, monkeypatch):
    monkeypatch.setattr(reduced, "_SHARE", 100.0)
    monkeypatch.setattr(reduced, "_MARGIN", 1e5)
    plan = make_plan(spectrum(small(degree=2), wavelengths=(0.5, 0.8)))
    records = whole_band(plan)
    index = max(records, key=lambda n: records[n].checks["reuse_error"])
    direct = solved(plan, [index])[index]
    added = records[index].checks["estimated_error"] - direct.checks["estimated_error"]
    assert 1e-4 < difference(records[index], direct) < added


def test_the_accuracy_is_met_at_every_frequency(whole_band, monkeypatch):
    monkeypatch.setattr(band_solver, "_SET_UP", 0)
    body = ball(radius=0.04, epsilon="silver", size=None)
    plan = make_plan(spectrum(body, wavelengths=(0.335, 0.44)))
    records = whole_band(plan)
    assert max(record.checks["estimated_error"] for record in records.values()) <= 1e-3
    finer = [record for record in records.values() if record.solver["unknowns"] > plan.heaviest.unknowns]
    assert way(finer[0]) == "direct"
    assert way(finer[-1]) != "direct"  # the band has taken over the ladder's mesh


def test_anchors_stay_within_the_memory(monkeypatch):
    needed = make_plan(spectrum(small())).heaviest
    limit = needed.memory_bytes + 3.5 * needed.block_bytes
    plan, held, solve = (
        make_plan(spectrum(small(), solver={"memory_gb": limit / 1e9})),
        [],
        reduced.ReducedSystem.solve,
    )

    def noting(system, *arguments):
        found = solve(system, *arguments)
        held.append(system._reuse.bytes)
        return found

    monkeypatch.setattr(reduced.ReducedSystem, "solve", noting)
    records = solved(plan, range(16))
    assert 0 < max(held) <= limit - needed.memory_bytes
    assert difference(records[15], solved(plan, [15])[15]) < 3e-5
    assert len(work_groups(plan)) == 16


def test_reuse_is_planned_only_where_it_pays():
    body = small(degree=3)
    long = spectrum(body, count=60)
    plan = make_plan(long)
    (group,) = work_groups(plan)
    assert sorted(group) == list(range(60))
    assert sorted(group[:2]) == [0, 59]
    assert work_groups(plan, stored=range(55)) == [[n] for n in range(55, 60)]
    direct = make_plan(long.replace(solver=DIRECT))
    assert estimate_cost(plan).seconds < 0.7 * estimate_cost(direct).seconds
    others = [
        spectrum(body, count=12),
        spectrum(small(epsilon=1.01, degree=3), count=60),
        spectrum(body, count=60, outputs={"stiffness": True}),
    ]
    for each in [direct, *map(make_plan, others)]:
        assert work_groups(each) == each.groups


def test_a_wide_spectrum_is_cut_into_bands():
    groups = work_groups(
        make_plan(spectrum(small(radius=0.5, epsilon=4, degree=4), wavelengths=(1, 3), count=400))
    )
    assert sorted(index for group in groups for index in group) == list(range(400))
    assert sum(len(group) > 1 for group in groups) > 1


def test_a_resumed_run_agrees_and_says_how_it_solved(tmp_path, whole_band, monkeypatch):
    monkeypatch.setattr("bemplugin.api.draw", lambda *_: None)
    study = spectrum(small(), count=26)

    def stop(done, _):
        if done == 8:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bemplugin.run(study, tmp_path, progress=stop)
    resumed, plain = bemplugin.run(study, tmp_path), bemplugin.run(study)
    assert resumed.info["points_reused"] == 8
    np.testing.assert_allclose(resumed.pft.p_abs_W, plain.pft.p_abs_W, rtol=3e-5)
    ways = plain.info["spectrum"]
    assert sorted(ways["full"] + ways["reduced"]) == list(range(26))
    assert len(ways["reduced"]) > 13
    assert 0 < plain.info["checks"]["reuse_error"] < 1e-4
