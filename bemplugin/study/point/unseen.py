"""The error that all degrees share, and that their differences therefore do not show."""

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.domain import HOST
from bemplugin.green.tables import TABLE_ERROR, TABLE_ERROR_ACROSS_LAYERS
from bemplugin.memo import per_owner
from bemplugin.observables.overlap import extinguished_power
from bemplugin.observables.power import dissipated_power
from bemplugin.physics.stack import layers_at
from bemplugin.solver.currents import Currents
from bemplugin.solver.distant import UNCOMPRESSED
from bemplugin.study.setup.arrangement import Arrangement

_SHAPE_SENSITIVITY = 2.0  # scattering goes as the square of the volume
_BEST_METAL = 100.0  # silver's -Re ε / Im ε. A narrower line is only counted if the field shows it
_AT_TIPS = 2.0  # a plasmon's field gathers where the surface is most curved, and so do the panels' faults
_SMALL, _ANISOTROPY = 0.3, 4.0  # kR, under which the field twists a slightly uneven body so much more


def _table_error(currents: Currents) -> float:
    if (stack := currents.domain.stack) is None:
        return 0.0
    heights = [interface.ball[0][2] for interface in currents.domain.interfaces]
    heights += [dipole.position[2] for _, _, dipole in currents.illumination.dipoles]
    return TABLE_ERROR_ACROSS_LAYERS if np.ptp(layers_at(stack.levels, np.array(heights))) else TABLE_ERROR


def unseen_error(arrangement: Arrangement, currents: Currents) -> Reals:
    """(4,): the relative error of all degrees: of the shape, quadrature, skeletons, tables and reuse."""
    strategy, degree = currents.system.strategy, min(mesh.degree for mesh in arrangement.meshes)
    compression = strategy.compression * (strategy.levels != UNCOMPRESSED).any()
    quadrature = max(1e-5 * 0.25 ** (degree - 2), currents.system.tolerance)
    of_torque = _ANISOTROPY if currents.domain.smallest_size_parameter < _SMALL else 1.0
    unseen = shape_error(arrangement, currents) + compression + quadrature + _table_error(currents)
    unseen += 2 * currents.system.reuse_error  # loads go as the square of the currents
    return unseen * np.array([1, 1, 1, of_torque])


def _enhancement(currents: Currents, index: int) -> Reals:
    """(sources,): the tangential electric field on a surface against the incident one, both as rms."""
    sampling = currents.domain.sampling(index)
    areas = np.linalg.norm(sampling.normal_areas, axis=1)
    own = (1 / areas) @ (abs(currents.densities(index, sampling)[0][:, :, 1]) ** 2).sum(axis=1) / areas.sum()
    lit = [(abs(fields[:, :, 0]) ** 2).sum(axis=1).mean(axis=0) for _, fields in currents.incident.values()]
    return np.sqrt(own / (np.max(lit, axis=0) + 1e-300)) if lit else np.full_like(own, np.inf)


@per_owner
def _plasmon_gain(currents: Currents) -> float:
    """The energy stored in a metal against what it loses in a radian; 0 if there is no metal.

    A plasmon resonates at one ratio of ε for each shape, in a line as narrow as that loss. The material's own
    figure holds in the share that is absorbed, even for a mode that is barely lit. A mode that radiates
    instead shows in the field on the surface.
    """
    domain, qualities = currents.domain, dict[int, float]()
    for index in range(len(domain.interfaces)):
        ratios = domain.ratios(index)
        if found := [-ratio.real / (abs(ratio.imag) + 1e-300) for ratio in ratios if ratio.real < 0]:
            qualities[index] = max(found)
    if not qualities:
        return 0.0
    absorbed = abs(np.sum([dissipated_power(currents, n) for n in range(len(domain.interfaces))], axis=0))
    lost = abs(np.sum([extinguished_power(currents, n) for n in domain.children[HOST]], axis=0))
    share = float(np.max(absorbed / (np.maximum(lost, absorbed) + 1e-300)))
    return max(
        max(min(quality, _BEST_METAL) * share, min(quality, float(_enhancement(currents, index).max())))
        for index, quality in qualities.items()
    )


def shape_error(arrangement: Arrangement, currents: Currents) -> float:
    """A body large enough to hold a wave resonates at one size, and magnifies an error in that size.

    The energy of the currents against that of their drive tells by about how much. A plasmon does the same
    to an error of shape, on a body of any size.
    """
    if not (misfit := max(mesh.misfit for mesh in arrangement.meshes)):
        return 0.0
    scales = currents.system.scales()
    response, drive = (
        (abs(part) ** 2).sum(axis=(0, 1)) for part in (currents.c / scales, currents.v * scales)
    )
    phase = max(
        each.inside.wavenumber.real * each.ball[1] if each.inside else 0.0
        for each in currents.domain.interfaces
    )
    gain = max(
        1.0, min(float((response / (drive + 1e-300)).max()), phase**2), _AT_TIPS * _plasmon_gain(currents)
    )
    return _SHAPE_SENSITIVITY * gain * misfit
