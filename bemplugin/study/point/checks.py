"""What every result is asked before it is reported."""

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.scene import Scene
from bemplugin.study.point.body_loads import P_ABS, P_SCA, SceneLoads, sizes_of
from bemplugin.study.point.estimates import relative_errors
from bemplugin.study.point.refinement import Refined
from bemplugin.study.setup.arrangement import Arrangement

ROUTES_DIFFER = 0.03
ENERGY_IMBALANCE = 3e-3
_QUANTITIES = ("absorbed power", "scattered power", "force", "torque")


def _worst(relative: Reals, layout: Arrangement) -> tuple[float, int, str]:
    """The largest entry among the bodies, its body, and what it is of."""
    _, body, quantity = np.unravel_index(relative[:, :-1].argmax(), relative[:, :-1].shape)
    return (
        float(relative[:, :-1].max()),
        int(body),
        f"the {_QUANTITIES[quantity]} of {layout.bodies[body].name!r}",
    )


def route_warnings(
    readings: SceneLoads, layout: Arrangement, scene: Scene, converged: bool | None
) -> list[str]:
    """`converged` is None when no tolerance was set."""
    signed = readings.values[:, :, 0] - readings.values[:, :, 1]
    differences = sizes_of(signed)
    differences[..., 1] = abs(signed[..., P_SCA])
    scales = readings.scales[..., [0, 0, 1, 2]]
    # Where absorption dominates, overlap's P_sca can be far off and yet a small part of the power.
    scattered = np.maximum(abs(readings.lorentz[..., P_SCA]), readings.lorentz[:, -1:, P_SCA])
    absorbing = readings.lorentz[..., P_ABS] > scattered
    scales[..., 1] = np.where(absorbing, scattered, scales[..., 1])
    worst, body, what = _worst(np.nan_to_num(differences / (scales + 1e-300)), layout)
    if worst <= ROUTES_DIFFER:
        return []
    if converged:
        advice = "Trust lorentz, which met the tolerance"
    elif converged is not None:
        advice = "Trust lorentz, to within its estimated error"
    elif abs(scene.host.wavenumber) * layout.surface(body).ball[1] < 0.5:
        advice = "Trust lorentz, as overlap loses digits on a body so small; set tolerance to confirm it"
    else:
        advice = "Trust lorentz, which converges faster; set tolerance or a smaller mesh.size to confirm it"
    amount = f"{worst:.0%}" if worst < 10 else "over 1000%"
    return [f"overlap and lorentz differ by {amount} of the natural scale in {what}. {advice}"]


def failed_checks(readings: SceneLoads, errors: Reals | None, layout: Arrangement, scene: Scene) -> list[str]:
    failures = []
    if (imbalance := readings.energy_imbalance.max()) > ENERGY_IMBALANCE:
        failures.append(
            f"self-check failed: extinction differs from absorption plus scattering by {imbalance:.1%}; "
            "refine the mesh"
        )
    allowed = 1e-6 * readings.scales[..., 0] + (0 if errors is None else np.nan_to_num(errors[..., 0]))
    for body in np.flatnonzero((readings.lorentz[..., P_ABS] < -allowed)[:, :-1].any(axis=0)).tolist():
        media = filter(None, map(scene.medium, scene.family(body)))
        gain = any(medium.epsilon.imag < 0 or medium.mu.imag < 0 for medium in media)
        cause = "its material has gain" if gain else "refine the mesh"
        failures.append(f"self-check failed: {layout.bodies[body].name!r} absorbs negative power; {cause}")
    return failures + _ill_posed(layout, scene)


def _ill_posed(layout: Arrangement, scene: Scene) -> list[str]:
    """Where ε or μ just changes sign across a surface, ever finer waves resonate and no mesh suffices."""
    return [
        f"self-check failed: ε or μ just changes sign at the surface of {layout.name(shell)!r}, with almost "
        "no loss, so the result depends on the mesh; give the material its real loss"
        for shell, boundary in enumerate(scene.boundaries)
        if (inside := boundary.inside)
        and (outside := scene.outside(shell))
        and min(abs(inside.epsilon / outside.epsilon + 1), abs(inside.mu / outside.mu + 1)) < 0.02
    ]


def tolerance_warning(refined: Refined, sources: list[int] | slice, tolerance: float) -> list[str]:
    _, layout, readings, errors, reason = refined
    if np.isnan(errors[..., 0]).any():
        return [f"no error estimate could be made, because {reason}"]
    worst, _, what = _worst(relative_errors(readings, errors)[sources], layout)
    if worst <= tolerance:
        return []
    return [
        f"tolerance {tolerance:g} was not reached, because {reason}: "
        f"the estimated error is {worst:.2%} in {what}"
    ]


def tmatrix_warnings(scene: Scene, lmax: int, origin: Reals) -> list[str]:
    reach = max(np.linalg.norm(boundary.ball[0] - origin) + boundary.ball[1] for boundary in scene.boundaries)
    size = abs(scene.host.wavenumber) * reach
    if lmax >= size:
        return []
    return [
        f"the T-matrix is cut off at lmax {lmax}, but the bodies reach "
        f"kR = {size:.1f} from its origin; raise lmax"
    ]
