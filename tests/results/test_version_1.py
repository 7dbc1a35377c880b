"""Every release opens what is in version_1/, which is never to be written again."""

import shutil
from contextlib import closing
from pathlib import Path

import meshio
import miepython
import numpy as np
import pytest
from made_up_study import MadeUpStudy
from scipy.constants import c, epsilon_0, pi

import bemplugin
from bemplugin.cli import main
from bemplugin.results.results import archive_of
from bemplugin.results.store import PointStore

STORED = Path(__file__).with_name("version_1") / "results.nc"
UNFINISHED = STORED.with_name("unfinished.sqlite")  # the stored points of a run stopped after two
RADIUS, INDEX = 1e-7, np.sqrt(4 + 1j).conjugate()  # miepython's sign of loss
WAVELENGTHS = np.array([1, 1, 1.25, 1.25]) * 1e-6
INTENSITY = epsilon_0 * c / 2


def close_to(expected):
    return pytest.approx(expected, rel=0.01, abs=0)


@pytest.fixture(scope="module")
def results():
    return bemplugin.load(STORED)


def test_labels_and_units(results):
    assert results.info["format_version"] == 1
    optional = {"fields", "far_field", "dipoles", "moments", "stiffness", "equilibrium"}
    assert set(results.tables) == {"pft", "scales", *optional}
    pft = results.pft
    assert pft.wavelength_m.values == close_to(WAVELENGTHS)
    assert pft.ball_z_m.values == close_to([0, 5e-8, 0, 5e-8])
    assert (pft.source.values.tolist(), pft.body.values.tolist()) == (["wave", "emitter"], ["ball", "total"])
    assert (pft.fz_N.units, pft.tz_Nm.units, pft.omega_rad_s.units) == ("N", "N m", "rad/s")
    assert results.diagnostics(3)["checks"]["residual"] < 1e-6


@pytest.mark.parametrize("point", range(4))
def test_a_plane_wave_gives_mie_theory(results, point):
    k, area = 2 * pi / WAVELENGTHS[point], pi * RADIUS**2
    q_ext, q_sca, q_back, g = miepython.efficiencies_mx(INDEX, k * RADIUS)
    pft = results.pft.sel(point=point, source="wave", body="ball", method="lorentz")
    assert pft.p_abs_W.item() == close_to((q_ext - q_sca) * area * INTENSITY)
    assert pft.sigma_sca_m2.item() == close_to(q_sca * area)
    assert pft.fz_N.item() == close_to((q_ext - g * q_sca) * area * INTENSITY / c)
    backward = results.far_field.sel(point=point, source="wave", direction=1)
    assert (backward.theta_deg.item(), backward.dcs_m2_sr.item()) == (180, close_to(q_back * area / (4 * pi)))


def test_the_tmatrix_moment_and_field_follow_from_mie_coefficients(results):
    k = 2 * pi / WAVELENGTHS[0]
    (a1, *_), (b1, *_) = miepython.coefficients(INDEX, k * RADIUS)
    assert np.diag(results.tmatrix(0)) == close_to([-a1, -b1] * 3)
    moment = results.moments.sel(point=0, source="wave", body="ball")
    assert complex(moment.px_re_Cm + 1j * moment.px_im_Cm) == close_to(6j * pi * epsilon_0 * a1 / k**3)
    centre = results.fields.sel(point=0, source="wave", probe=0)
    d1 = miepython.coefficients(INDEX, k * RADIUS, internal=True)[3][0]
    assert np.hypot(centre.ex_re_V_m, centre.ex_im_V_m).item() == close_to(abs(d1))


def test_the_dipole_balances_its_power_and_the_wave_holds_nothing(results):
    dipole = results.dipoles.sel(source="emitter")
    free = (2 * pi * c / WAVELENGTHS) ** 4 * 1e-29**2 / (12 * pi * epsilon_0 * c**3)
    assert (dipole.p_total_W / dipole.purcell).values == close_to(free)
    absorbed = results.pft.p_abs_W.sel(source="emitter", body="ball", method="lorentz")
    assert (dipole.p_total_W - dipole.p_radiated_W).values == close_to(absorbed.values)
    force = results.pft.fz_N.sel(method="lorentz", body="ball")
    stiffness = results.stiffness.value.sel(body="ball", load="fz", moved_body="ball", motion="z")
    assert abs(stiffness.sel(source="wave")).max() * RADIUS < 1e-3 * force.sel(source="wave").min()
    slope = np.diff(force.sel(source="emitter")[:2]).item() / 5e-8
    assert stiffness.sel(source="emitter")[:2].mean().item() == pytest.approx(-slope, rel=0.1, abs=0)
    rest = results.equilibrium.sel(source="emitter", body="ball")
    assert rest.found.all() and abs(rest.x_m).max() < 0.01 * RADIUS


def test_its_report_and_views_are_drawn(results, tmp_path):
    shutil.copy(STORED, tmp_path)
    assert main(["report", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    titles = ["Near field", "Far field", "Dipole emission", "Stiffness", "Equilibrium", "Induced dipole"]
    assert [title for title in titles if title not in page] == []
    assert ">neutral<" in page and ">unstable<" not in page  # a plane wave pushes no way but its own
    surface = meshio.read(tmp_path / "views/source-0-wave-surfaces-point-0.vtu")
    corners = surface.points[surface.cells_dict["triangle"]] * 1e-6
    areas = np.linalg.norm(np.cross(*np.diff(corners, axis=1).swapaxes(0, 1)), axis=1) / 2
    # The panels are drawn flat, and so are smaller than those that were solved.
    flux = surface.cell_data["absorbed_flux_W_m2"][0] @ areas * 4 * pi * RADIUS**2 / areas.sum()
    absorbed = results.pft.p_abs_W.sel(point=0, source="wave", body="ball", method="lorentz").item()
    assert flux == pytest.approx(absorbed, rel=0.1, abs=0)


def test_its_surfaces_lie_on_the_sphere(results):
    ((name, surface),) = archive_of(results).surfaces()
    assert (name, surface.order) == ("ball", 2)
    assert np.linalg.norm(surface.nodes, axis=-1) == close_to(RADIUS)


def test_the_points_of_an_unfinished_run_open_and_are_set_aside_whole(tmp_path):
    name = ".bemplugin/points-d3e8a423a23247eed36d8380.sqlite"
    (tmp_path / name).parent.mkdir()
    shutil.copy(UNFINISHED, tmp_path / name)
    with pytest.raises(bemplugin.InputError, match="has not finished"):
        bemplugin.load(tmp_path)
    MadeUpStudy().run(tmp_path)
    assert (tmp_path / "earlier-1" / name).read_bytes() == UNFINISHED.read_bytes()
    with closing(PointStore(tmp_path / "earlier-1" / name)) as store:
        store.drop_damaged()
        first, second = store
    size = 2 * pi / WAVELENGTHS[0] * RADIUS
    (a1, *_), (b1, *_) = miepython.coefficients(INDEX, size)
    assert np.diag(first.tmatrix) == close_to([-a1, -b1] * 3)
    assert np.linalg.norm(first.views[0].vertices, axis=1) == close_to(RADIUS)
    pft = second.tables["pft"]
    assert (pft["source"][1], pft["body"][1], pft["method"][1]) == ("wave", "ball", "lorentz")
    assert pft["sigma_sca_m2"][1] == close_to(miepython.efficiencies_mx(INDEX, size)[1] * pi * RADIUS**2)
