"""Reid and Johnson's formulas: power, force and torque as products c†Oc with sparse overlap matrices."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.bem.domain import Interface
from bemplugin.observables.form import Form, cross, dot, force_and_torque, pairs_of, product
from bemplugin.observables.loads import Loads
from bemplugin.observables.lorentz import work
from bemplugin.physics.medium import Medium
from bemplugin.solver.currents import Currents
from bemplugin.space.rwg import rwg_maps
from bemplugin.space.sampling import Sampling, crossed_blocks, real_times, sample
from bemplugin.space.space import Space, block_diagonal
from bemplugin.units import EPSILON_0, IMPEDANCE_0


def _sampling(space: Space) -> tuple[Sampling, Reals]:
    """Exact on flat panels; and n/dS, since each of two currents carries a dS and the integral wants one."""
    sampling = sample(space, 4 * (space.degree > 1))
    return sampling, sampling.normal_areas / (sampling.normal_areas**2).sum(axis=1, keepdims=True)


def _coefficients(currents: Currents, index: int) -> Complexes:
    """A perfect conductor has N = 0: its lining is no part of the field outside."""
    return currents.of(index) * [[1], [not currents.domain.interfaces[index].conducting]]


def extinguished_power(currents: Currents, index: int) -> Array:
    """½ Re v†c over one surface."""
    return pairs_of(currents).of(work(currents.of(index), currents.v_outside[currents.domain.spans[index]]))[
        0
    ]


def _stress(amounts: Complexes, divergences: Complexes, medium: Medium) -> tuple[Form, Form]:
    """Maxwell's stress on the surface is n times the first, plus n × the second."""
    (K, N), (div_K, div_N) = np.moveaxis(amounts, 2, 0), np.moveaxis(divergences[:, None], 2, 0)
    mu, epsilon, k0 = float(medium.mu.real), float(medium.epsilon.real), medium.vacuum_wavenumber
    bullet = mu * dot(K, K) + epsilon * dot(N, N)
    div_div = mu * product(div_K, div_K) + epsilon * product(div_N, div_N)
    cross_div = product(N, div_K / (1j * k0)) - product(K, div_N / (1j * k0))
    return 0.25 * EPSILON_0 * (
        (1 / medium.wavenumber**2).real * div_div - bullet
    ), 0.5 * EPSILON_0 * cross_div


def overlap_loads(currents: Currents, index: int, emitted: Reals) -> Loads:
    """c†Oc without forming O, in the surface's own frame. `emitted` is the power of the dipoles inside it."""
    if currents.domain.interfaces[index].shape.has_open_sheets:  # K then gives neither face's field
        nothing = np.full((len(emitted), 3), np.nan)
        return Loads(nothing[:, 0], nothing[:, 0], nothing, nothing)
    sampling, n = _sampling(currents.domain.interfaces[index].space)
    amounts, divergences = sampling.densities(currents.domain.basis(index), _coefficients(currents, index))
    inflow = (
        -0.5 / IMPEDANCE_0 * np.einsum("nx,nxs->s", n, cross(amounts[:, :, 0], amounts[:, :, 1]).density())
    )
    pressure, shear = (
        form.density() for form in _stress(amounts, divergences, currents.domain.outside(index))
    )
    stress = n[:, :, None] * pressure + np.cross(n[:, :, None], shear, axis=1)
    scattered = extinguished_power(currents, index) - inflow
    return Loads(inflow + emitted, scattered, *force_and_torque(stress, sampling.points))


def rwg_coefficients(currents: Currents, index: int) -> Complexes:
    """(edges, 2, sources): the weights of K (A/m) and N (V/m) on `rwg_surface`, as it stands in the lab."""
    interface, c = currents.domain.interfaces[index], _coefficients(currents, index)
    weights = real_times(rwg_maps(interface.space)[0], real_times(currents.domain.basis(index).to_panels, c))
    return weights.reshape(-1, *c.shape[1:]) * [[1 / IMPEDANCE_0], [interface.pose.handedness]]


@dataclass(frozen=True)
class OverlapMatrices:
    """One surface's matrices in SI, for the paper's RWG functions: normal component 1 on their edge.

    With c = (k, n): P_abs = ¼ Re c†·power·c, F_i = ¼ Re c†·force[i]·c and T_i = ¼ Re c†·torque[i]·c.
    """

    power: sparse.csr_array
    force: tuple[sparse.csr_array, ...]
    torque: tuple[sparse.csr_array, ...]


def overlap_matrices(interface: Interface, medium: Medium, origin: Reals) -> OverlapMatrices:
    """Along the lab's axes, with the torque about `origin` in the lab frame."""
    space, pose = interface.space, interface.pose
    (sampling, n), from_rwg = _sampling(space), rwg_maps(space)[1]
    f, div = pose.orientation @ sampling.patches[0].functions, sampling.patches[0].divergences
    n = (n @ pose.orientation.T).reshape(*f.shape[:3], 1)
    arms = (pose.points(sampling.points) - origin).reshape(n.shape)

    def matrix(*terms: tuple[Reals, Array]) -> sparse.csr_array:
        """From each panel's blocks, and the weights that couple K and N, the first scaled by Z₀."""
        in_si = np.outer([IMPEDANCE_0, 1], [IMPEDANCE_0, 1])
        parts = [
            sparse.kron(weights * in_si, from_rwg.T @ block_diagonal(blocks) @ from_rwg, "csr")
            for blocks, weights in terms
        ]
        whole = sparse.csr_array(sum(parts[1:], parts[0]))
        whole.eliminate_zeros()
        return whole

    def stress(normal: Reals, turned: Reals) -> sparse.csr_array:
        """For one component of n and of n × f, or of their moments."""
        rows = f.reshape(len(f), -1, f.shape[-1])
        bullet = (normal[:, :, None] * f).reshape(rows.shape).swapaxes(1, 2) @ rows
        media = EPSILON_0 * np.diag([medium.mu, medium.epsilon])
        mixed = EPSILON_0 * 2 / (1j * medium.vacuum_wavenumber) * np.array([[0, -1], [1, 0]])
        div_div, cross_div = (normal * div).swapaxes(1, 2) @ div, turned.swapaxes(1, 2) @ div
        return matrix((bullet, -media), (div_div, media / medium.wavenumber**2), (cross_div, mixed))

    turned = np.cross(n, f, axis=2)
    moments = np.cross(arms, n, axis=2), np.cross(arms, turned, axis=2)
    return OverlapMatrices(
        matrix((pose.handedness * crossed_blocks(space), np.array([[0, 1], [-1, 0]]) / IMPEDANCE_0)),
        tuple(stress(n[:, :, axis], turned[:, :, axis]) for axis in range(3)),
        tuple(stress(moments[0][:, :, axis], moments[1][:, :, axis]) for axis in range(3)),
    )
