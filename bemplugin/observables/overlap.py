"""Reid and Johnson's formulas: power, force and torque as products c†Oc with sparse overlap matrices."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.bem.kernels.overlaps import Overlaps, fill_overlaps
from bemplugin.bem.memo import per_surface
from bemplugin.bem.panels import crossed_blocks, edge_matrix, panels_of
from bemplugin.bem.sampling import real_times
from bemplugin.bem.scene import vacuum_wavenumber
from bemplugin.mesh.surface import Surface
from bemplugin.observables.loads import Loads
from bemplugin.physics.medium import Medium
from bemplugin.solver.currents import Currents
from bemplugin.units import EPSILON_0, IMPEDANCE_0


@per_surface
def _overlaps(surface: Surface) -> Overlaps:
    overlaps = Overlaps(*np.empty((3, 6, len(surface), 3, 3)))
    fill_overlaps(panels_of(surface), overlaps)
    return overlaps


def _stress_weights(medium: Medium) -> tuple[Array, Array, Array]:
    """How each overlap couples (K, N) in O_F and O_T, for K scaled by the vacuum impedance."""
    bullet = -EPSILON_0 * np.diag([medium.mu, medium.epsilon])
    cross_div = EPSILON_0 * 2 / (1j * vacuum_wavenumber(medium)) * np.array([[0, -1], [1, 0]])
    return bullet, -bullet / medium.wavenumber**2, cross_div


_POWER_WEIGHTS = np.array([[0, 1], [-1, 0]]) / IMPEDANCE_0


def rwg_coefficients(currents: Currents, index: int) -> Complexes:
    c = real_times(currents.scene.basis(index).to_rwg, currents.of(index)).reshape(currents.of(index).shape)
    if currents.scene.boundaries[index].inside is None:
        c[:, 1] = 0  # a perfect conductor's lining carries only discretisation error
    return c


def extinguished_power(currents: Currents, index: int) -> Reals:
    """½ Re v†c over one surface."""
    v = currents.v_outside[currents.scene.spans[index]]
    return 0.5 * np.einsum("eps,eps->s", v.conj(), currents.of(index)).real / IMPEDANCE_0


def overlap_loads(currents: Currents, index: int, emitted: Reals) -> Loads:
    """In the surface's own frame. `emitted` is the power of the dipoles inside it."""
    shape, medium = currents.scene.boundaries[index].shape, currents.scene.outside(index)
    c = rwg_coefficients(currents, index)[shape.edges.of_panel]
    conjugate = c.conj()

    def quarter_form(blocks: Reals, weights: Array) -> Reals:
        """¼ Re c†(O ⊗ weights)c for each O."""
        products = np.einsum("pias,pjas->pijs", conjugate, weights @ c).real
        return 0.25 * blocks.reshape(len(blocks), -1) @ products.reshape(-1, c.shape[-1])

    inflow = quarter_form(crossed_blocks(shape)[None], _POWER_WEIGHTS)[0]
    stress = np.sum(
        [quarter_form(*pair) for pair in zip(_overlaps(shape), _stress_weights(medium), strict=True)], axis=0
    )
    return Loads(inflow + emitted, extinguished_power(currents, index) - inflow, stress[:3].T, stress[3:].T)


@dataclass(frozen=True)
class OverlapMatrices:
    """One surface's matrices in SI, for the paper's RWG functions: normal component 1 on their edge.

    With c = (k, n): P_abs = ¼ Re c†·power·c, F_i = ¼ Re c†·force[i]·c and T_i = ¼ Re c†·torque[i]·c.
    """

    power: sparse.csr_array
    force: tuple[sparse.csr_array, ...]
    torque: tuple[sparse.csr_array, ...]


def edge_lengths(surface: Surface) -> Reals:
    return np.linalg.norm(np.subtract(*surface.vertices[surface.edges.ends.T]), axis=1)


def overlap_matrices(surface: Surface, medium: Medium, origin: Reals) -> OverlapMatrices:
    lengths = edge_lengths(surface)
    to_scaled = sparse.diags_array(np.concatenate([IMPEDANCE_0 * lengths, lengths]))

    def matrix(*terms: tuple[Reals, Array]) -> sparse.csr_array:
        whole = sum(sparse.kron(weights, edge_matrix(surface, blocks), "csr") for blocks, weights in terms)
        return sparse.csr_array(to_scaled @ whole @ to_scaled)

    overlaps = _overlaps(surface.transformed(np.eye(3), -origin))
    stress = [
        matrix(*zip([part[i] for part in overlaps], _stress_weights(medium), strict=True)) for i in range(6)
    ]
    return OverlapMatrices(
        matrix((crossed_blocks(surface), _POWER_WEIGHTS)), tuple(stress[:3]), tuple(stress[3:])
    )
