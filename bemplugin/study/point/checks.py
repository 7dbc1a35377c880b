"""What every result is asked before it is reported."""

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.domain import Domain
from bemplugin.observables.conservation import FORCE_IMBALANCE
from bemplugin.study.point.body_loads import FORCE, P_ABS, P_SCA, TORQUE, SceneLoads, sizes_of
from bemplugin.study.point.corners import corner_warnings
from bemplugin.study.point.estimates import relative_errors
from bemplugin.study.point.refinement import Solved
from bemplugin.study.setup.arrangement import Arrangement

ROUTES_DIFFER = 0.03
ENERGY_IMBALANCE = 3e-3
_RESOLVED = 0.01  # of its natural scale, and three times its error, from which a value has a sign
_QUANTITIES = ("absorbed power", "scattered power", "force", "torque")


def _owners(arrangement: Arrangement) -> list[int]:
    """Each row's body."""
    return [*range(len(arrangement.bodies)), *(part.body for part in arrangement.parts)]


def _worst(relative: Reals, arrangement: Arrangement) -> tuple[float, int, str]:
    """The largest entry among the bodies, its body, and what it is of."""
    _, body, quantity = np.unravel_index(relative[:, :-1].argmax(), relative[:, :-1].shape)
    return (
        float(relative[:, :-1].max()),
        int(body),
        f"the {_QUANTITIES[quantity]} of {arrangement.rows[body]!r}",
    )


def _route_warnings(
    loads: SceneLoads, errors: Reals, arrangement: Arrangement, domain: Domain, tolerance: float | None
) -> list[str]:
    signed = loads.values[:, :, 0] - loads.values[:, :, 1]
    differences = sizes_of(signed)
    differences[..., 1] = abs(signed[..., P_SCA])
    scales = loads.scales[..., [0, 0, 1, 2]]
    # Where absorption dominates, overlap's P_sca can be far off and yet a small part of the power.
    scattered = np.maximum(abs(loads.lorentz[..., P_SCA]), loads.lorentz[:, -1:, P_SCA])
    absorbing = loads.lorentz[..., P_ABS] > scattered
    scales[..., 1] = np.where(absorbing, scattered, scales[..., 1])
    relative = np.nan_to_num(differences / (scales + 1e-300))
    by_value = [0, 1, 1, 2, 2, 2, 3, 3, 3]
    least = np.fmax(_RESOLVED * scales[..., by_value], 3 * errors[..., [0, 4, *by_value[2:]]])
    resolved, errors = abs(loads.lorentz) > least, errors[..., [0, 4, 2, 3]]
    opposed = resolved & (loads.values.prod(axis=2) < 0)
    opposed = np.stack(
        [opposed[..., part].any(axis=-1) for part in (slice(1), slice(1, 3), FORCE, TORQUE)], axis=-1
    )
    flagged = (opposed | (relative > ROUTES_DIFFER)) * relative
    worst, body, what = _worst(flagged, arrangement)
    if not worst:
        return []
    at = flagged == worst
    if np.isnan(errors[at]).any():
        small = abs(domain.host.wavenumber) * arrangement.surface(_owners(arrangement)[body]).ball[1] < 0.5
        advice = "Overlap loses digits on a body so small, but t" if small else "T"
        advice += "his mesh gives no estimate for either; leave out the mesh keys, or set tolerance"
    elif (3 * errors[at] < differences[at]).all():
        advice = "Trust lorentz, whose estimated error is far smaller"
    else:
        advice = "The estimated error of lorentz is about as large; set "
        advice += "a smaller tolerance" if tolerance else "tolerance to refine further"
    amount = f"{worst:.0%}" if worst < 10 else "over 1000%"
    sign = ", and in sign" if opposed[at].any() else ""
    return [f"overlap and lorentz differ by {amount} of the natural scale in {what}{sign}. {advice}"]


def _failed_checks(loads: SceneLoads, errors: Reals, arrangement: Arrangement, domain: Domain) -> list[str]:
    failures = []
    if (imbalance := loads.energy_imbalance.max()) > ENERGY_IMBALANCE:
        failures.append(
            f"self-check failed: extinction differs from absorption plus scattering by {imbalance:.1%}; "
            "refine the mesh"
        )
    if (imbalance := loads.force_imbalance.max()) > FORCE_IMBALANCE:
        what = (
            "the work of the substrate's field misses the scattered power"
            if domain.stack
            else "the bodies' forces on each other miss the recoil of their radiation"
        )
        failures.append(f"self-check failed: {what} by {imbalance:.1%}; refine the mesh")
    elif np.isnan(imbalance) and not domain.stack:
        failures.append(
            "the bodies span too many wavelengths to hold their mutual forces to the far field, so that "
            "self-check is left out"
        )
    if domain.stack and (loads.lorentz[:, -1, P_SCA] < -1e-6 * loads.scales[:, -1, 0]).any():
        failures.append("self-check failed: the bodies scatter negative power; refine the mesh")
    allowed = 1e-6 * loads.scales[..., 0] + np.nan_to_num(errors[..., 0])
    for body in np.flatnonzero((loads.lorentz[..., P_ABS] < -allowed)[:, :-1].any(axis=0)).tolist():
        media = [
            domain.medium(region)
            for region in domain.family(_owners(arrangement)[body])
            if region in domain.regions
        ]
        gain = any(medium.epsilon.imag < 0 or medium.mu.imag < 0 for medium in media)
        cause = "its material has gain" if gain else "refine the mesh"
        failures.append(f"self-check failed: {arrangement.rows[body]!r} absorbs negative power; {cause}")
    return failures + _ill_posed(arrangement, domain)


def _ill_posed(arrangement: Arrangement, domain: Domain) -> list[str]:
    """Where ε or μ just changes sign across a surface, ever finer waves resonate and no mesh suffices."""
    return [
        f"self-check failed: ε or μ just changes sign at the surface of {arrangement.name(shell)!r}, with "
        "almost "
        "no loss, so the result depends on the mesh; give the material its real loss"
        for shell in range(len(domain.interfaces))
        if any(abs(ratio + 1) < 0.02 for ratio in domain.ratios(shell))
    ]


def _accuracy_warnings(solved: Solved, loads: SceneLoads, errors: Reals, worst: float) -> list[str]:
    scenario, accuracy = solved.solver.scenario, solved.solver.workspace.settings.accuracy
    if np.isnan(worst) and scenario.tolerance:
        return [
            f"no error estimate could be made for tolerance {accuracy:g}, because degree 2 would not fit "
            "in memory (solver.memory_gb)"
        ]
    if not worst > accuracy or not (
        scenario.tolerance or any(body.mesh.automatic for body in scenario.bodies)
    ):
        return []
    of_bodies, _, what = _worst(relative_errors(loads, errors), solved.arrangement)
    what = what if of_bodies >= worst else "the total scattered power"
    amount = f"{100 * worst:.2g}%" if worst < 0.1 else f"{worst:.0%}"
    reached = f"the estimated error is {amount} in {what}"
    if scenario.tolerance:
        return [f"tolerance {accuracy:g} was not reached, because {solved.stopped_by}: {reached}"]
    return [
        f"the default accuracy of {accuracy:.1%} was not reached, because {solved.stopped_by}: {reached}. "
        "Set tolerance to go on"
    ]


def _multipole_warnings(solved: Solved, sources: list[int], routes: bool) -> list[str]:
    scene, arrangement = solved.multipoles, solved.arrangement
    assert scene is not None
    warnings = warnings_of(scene.meshed, sources, routes) if scene.meshed else []
    warnings += [warning for each in scene.bodies.solved.values() for warning in each.warnings]
    found = max((scene.found[n] for n in sources), key=lambda each: each.relative.max())
    if not found.relative.max() <= solved.solver.workspace.settings.accuracy:
        number = scene.bodies.cluster.culprit(found)
        warnings.append(
            f"the multipoles of {arrangement.bodies[scene.bodies.indices[number]].name!r} stop at order "
            f"{found.linked.orders[number]}, which leaves an estimated error of "
            f"{100 * np.fmax(found.relative.max(), solved.estimate.worst[sources].max()):.3g}%"
        )
    tolerance, worst = solved.solver.scenario.tolerance, solved.estimate.worst[sources].max()
    if tolerance and worst > tolerance and not any("estimated error" in each for each in warnings):
        warnings.append(
            f"the meshes and the orders each meet tolerance {tolerance:g}, but together their estimated "
            f"error is {100 * worst:.2g}%; set a smaller tolerance"
        )
    loads, errors = solved.loads.of(sources), solved.estimate.errors[sources]
    if (imbalance := loads.energy_imbalance.max()) > max(ENERGY_IMBALANCE, found.relative.max()):
        warnings.append(
            "self-check failed: with the multipoles, extinction differs from absorption plus scattering by "
            f"{imbalance:.1%}"
        )
    gaining = (
        loads.lorentz[..., P_ABS] < -_RESOLVED * loads.scales[..., 0] - np.nan_to_num(errors[..., 0])
    ).any(axis=0)
    for body in (n for n in scene.bodies.indices if gaining[n]):
        cause = (
            "its T-matrix has gain, or another convention"
            if arrangement.bodies[body].tmatrix
            else "its material has gain"
        )
        warnings.append(
            f"self-check failed: {arrangement.bodies[body].name!r} absorbs negative power; {cause}"
        )
    return list(dict.fromkeys(warnings))


def warnings_of(solved: Solved, sources: list[int], routes: bool = True) -> list[str]:
    """Of the solution for these sources, however it was asked for. `routes` is whether both are reported."""
    if solved.multipoles:
        return _multipole_warnings(solved, sources, routes)
    if not solved.arrangement.bodies:
        return []
    loads = solved.loads.of(sources)
    errors = solved.estimate.errors[sources]
    domain = solved.currents[0].domain
    return [
        *_failed_checks(loads, errors, solved.arrangement, domain),
        *corner_warnings(solved.arrangement, domain, solved.solver.scenario.metres),
        *_accuracy_warnings(solved, loads, errors, solved.estimate.worst[sources].max()),
        *(
            _route_warnings(loads, errors, solved.arrangement, domain, solved.solver.scenario.tolerance)
            if routes
            else ()
        ),
    ]


def tmatrix_warnings(domain: Domain, lmax: int, origin: Reals) -> list[str]:
    reach = max(
        np.linalg.norm(interface.ball[0] - origin) + interface.ball[1] for interface in domain.interfaces
    )
    size = abs(domain.host.wavenumber) * reach
    if lmax >= size:
        return []
    return [
        f"the T-matrix is cut off at lmax {lmax}, but the bodies reach "
        f"kR = {size:.1f} from its origin; raise lmax"
    ]
