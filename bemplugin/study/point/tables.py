"""Results as tables. Each function gives one table for each source."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bemplugin.arrays import Array, Complexes, Integers, Reals
from bemplugin.bem.domain import HOST, Domain
from bemplugin.green.directions import side_of
from bemplugin.green.layered import Layered
from bemplugin.observables.power import free_powers
from bemplugin.physics.sources import Dipole, PlaneWave, Source, parts
from bemplugin.results.point_result import Table
from bemplugin.solver.currents import Illumination
from bemplugin.study.point.body_loads import METHODS, P_ABS, P_SCA, SceneLoads, sizes_of
from bemplugin.study.point.scene_fields import MeshFields
from bemplugin.study.setup.arrangement import Arrangement

_POSITION = ("x_m", "y_m", "z_m")
_LOADS = ("p_abs_W", "p_sca_W", "p_ext_W", "fx_N", "fy_N", "fz_N", "tx_Nm", "ty_Nm", "tz_Nm")
_CROSS_SECTIONS = ("sigma_abs_m2", "sigma_sca_m2", "sigma_ext_m2")
_ERRORS = ("p_abs_error_W", "p_sca_error_W", "force_error_N", "torque_error_Nm", "p_sca_only_error_W")


def named(names: Sequence[str], rows: Reals) -> Table:
    return dict(zip(names, np.reshape(rows, (-1, len(names))).T, strict=True))


def _complex_columns(prefixes: Sequence[str], unit: str, rows: Complexes) -> Table:
    return named(
        [f"{prefix}_{part}_{unit}" for prefix in prefixes for part in ("re", "im")], rows.copy().view(float)
    )


def _intensity(source: Source, domain: Domain) -> float:
    """In the medium that a plane wave comes from."""
    if not isinstance(source, PlaneWave):
        return np.nan
    medium = domain.stack.medium(side_of(domain.stack, source.direction)) if domain.stack else domain.host
    return source.intensity(medium) or np.nan


def _rows(arrangement: Arrangement) -> tuple[Integers, Array]:
    """Each body followed by its parts, and then the total: their places in `SceneLoads`, and their names."""
    owners = [*range(len(arrangement.bodies)), *(part.body for part in arrangement.parts), np.inf]
    order = np.argsort(owners, kind="stable")
    return order, np.array([*arrangement.rows, "total"])[order]


def pft_tables(
    arrangement: Arrangement, domain: Domain, sources: Sequence[Source], loads: SceneLoads, errors: Reals
) -> Iterator[Table]:
    (order, names), nowhere = _rows(arrangement), np.full((len(arrangement.parts), 3), np.nan)
    origins = np.array([*map(arrangement.origin, range(len(arrangement.bodies))), *nowhere, np.zeros(3)])
    labels = {"body": np.repeat(names, len(METHODS)), "method": np.tile(METHODS, len(names))}
    labels |= named(_POSITION, np.repeat(origins[order], len(METHODS), axis=0))
    for source, values, of_lorentz in zip(sources, loads.values[:, order], errors[:, order], strict=True):
        table = (
            labels
            | named(_LOADS, values)
            | named(_CROSS_SECTIONS, values[..., :3] / _intensity(source, domain))
        )
        # The overlap route is known only as well as its distance from the one that was refined.
        apart = values[:, 0] - values[:, 1]
        of_overlap = of_lorentz + np.column_stack([sizes_of(apart), abs(apart[:, P_SCA])])
        yield table | named(_ERRORS, np.stack([of_overlap, of_lorentz], axis=1))


def scale_tables(arrangement: Arrangement, loads: SceneLoads) -> Iterator[Table]:
    order, names = _rows(arrangement)
    for scales in loads.scales[:, order]:
        yield {"body": names} | named(("power_W", "force_N", "torque_Nm"), scales)


def field_tables(scene: MeshFields, points: Reals) -> Iterator[Table]:
    for fields in np.moveaxis(scene.total(points), -1, 0):
        electric = _complex_columns(("ex", "ey", "ez"), "V_m", fields[:, :, 0])
        yield (
            named(_POSITION, points) | electric | _complex_columns(("hx", "hy", "hz"), "A_m", fields[:, :, 1])
        )


def far_field_tables(scene: MeshFields, degrees: Reals) -> Iterator[Table]:
    theta, phi = np.radians(degrees).T
    r = np.column_stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    phi_hat = np.column_stack([-np.sin(phi), np.cos(phi), 0 * phi])
    amplitudes = scene.far_field(r)
    components = np.einsum("dax,dxs->sda", np.stack([np.cross(phi_hat, r), phi_hat], axis=1), amplitudes)
    intensities = scene.domain.regions[HOST].green.intensities(amplitudes, r).T
    for source, F, intensity in zip(scene.sources, components, intensities, strict=True):
        table = named(("theta_deg", "phi_deg"), degrees)
        table |= {"dcs_m2_sr": intensity / _intensity(source, scene.domain), "intensity_W_sr": intensity}
        yield table | _complex_columns(("f_theta", "f_phi"), "V", F)


def moment_tables(scene: MeshFields) -> Iterator[Table]:
    for found in np.moveaxis(scene.moments(), -1, 0):
        table = {"body": np.array([body.name for body in scene.arrangement.bodies])} | _complex_columns(
            ("px", "py", "pz"), "Cm", found[:, :, 0]
        )
        yield table | _complex_columns(("mx", "my", "mz"), "Am2", found[:, :, 1])


def dipole_tables(scene: MeshFields, loads: SceneLoads) -> Iterator[Table]:
    """Empty for a source that is not made of dipoles alone."""
    absorbed, outflow = loads.lorentz[:, -1, P_ABS], scene.radiated()
    if isinstance(green := scene.domain.regions[HOST].green, Layered) and (
        green.keeps_light or outflow is None
    ):
        radiated, totals = np.nan * absorbed if outflow is None else outflow, loads.emitted
    else:
        radiated = loads.emitted - absorbed if outflow is None else outflow
        totals = radiated + absorbed
    unbounded = Illumination(replace(scene.domain, stack=None), scene.sources)
    free = sum(free_powers(unbounded).values(), np.zeros(len(scene.sources)))
    for n, (source, total) in enumerate(zip(scene.sources, totals, strict=True)):
        only_dipoles = all(isinstance(part, Dipole) for part in parts(source))
        row = [total / (free[n] or np.nan), radiated[n], total] if only_dipoles else []
        yield named(("purcell", "p_radiated_W", "p_total_W"), np.array(row))
