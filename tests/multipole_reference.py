"""Power, force and torque on spheres from multipole theory, built on treams and on nothing of bemplugin.

All is SI, with exp(-iωt) and peak amplitudes; `wavelength` is in vacuum. Coefficients are arrays
(2, harmonics): magnetic, then electric waves, each by l and then by m.
"""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import treams
from scipy import constants, sparse
from scipy.linalg import solve
from scipy.spatial.transform import Rotation
from treams import special


class Sphere(NamedTuple):
    centre: tuple[float, float, float]
    radius: float
    epsilon: complex | str  # or "pec"
    mu: complex = 1.0


class Loads(NamedTuple):
    """From `cluster`, the first three have a row for each sphere. Torque is about the sphere's centre."""

    p_abs: np.ndarray
    force: np.ndarray
    torque: np.ndarray
    p_sca: float
    p_ext: float


class _Host:
    def __init__(self, epsilon, wavelength):
        self.epsilon, self.k0 = epsilon, 2 * np.pi / wavelength
        self.k, self.omega = self.k0 * np.sqrt(epsilon), self.k0 * constants.c
        self.impedance = constants.mu_0 * constants.c / np.sqrt(epsilon)
        self.watts = 1 / (2 * self.impedance * self.k**2)  # of an outgoing wave with coefficient 1 V/m


def cluster(spheres, host_epsilon, wavelength, direction, polarization, lmax, amplitude=1.0):
    """Separate spheres under a plane wave with phase zero at the origin. Spheres in a line are fastest.

    At lmax 50 the Hankel functions overflow below about kR = 0.05, which raises an error.
    """
    spheres, host = [Sphere(*sphere) for sphere in spheres], _Host(host_epsilon, wavelength)
    centres = np.array([sphere.centre for sphere in spheres], dtype=float)
    direction = np.array(direction) / np.linalg.norm(direction)
    field = amplitude * np.array(polarization) / np.linalg.norm(polarization)
    axis = centres[1] - centres[0] if len(spheres) > 1 else [0, 0, 1]
    turn = Rotation.align_vectors([[0, 0, 1]], [axis])[0].as_matrix()
    phases = np.exp(1j * host.k * centres @ direction)
    incident = phases[:, None, None] * _plane_wave(turn @ direction, turn @ field, lmax)
    mie = np.array([_mie(sphere, host, lmax) for sphere in spheres])
    sizes = host.k * np.array([sphere.radius for sphere in spheres])
    exciting = _exciting(host.k * (centres - centres[0]) @ turn.T, sizes, mie, incident, lmax)
    loads = [_loads(a, t, host, lmax) for a, t in zip(exciting, mie, strict=True)]
    p_abs, force, torque = map(np.array, zip(*loads, strict=True))
    scattered = mie * exciting
    p_sca = host.watts * np.vdot(scattered + (exciting - incident), scattered).real
    return Loads(p_abs, force @ turn, torque @ turn, p_sca, p_sca + p_abs.sum())


def sphere_in_field(radius, epsilon, host_epsilon, wavelength, fields, centre=(0, 0, 0), mu=1.0, lmax=None):
    """One sphere, where `fields(points)` gives the incident (E, H). Raise `lmax` for a source nearby."""
    host = _Host(host_epsilon, wavelength)
    size = host.k * radius
    lmax = lmax or int(size + 4 * np.cbrt(size) + 8)
    incident = _projected(lambda normals: fields(centre + radius * normals), size, host, lmax)
    mie = _mie(Sphere(centre, radius, epsilon, mu), host, lmax)
    p_abs, force, torque = _loads(incident, mie, host, lmax)
    p_sca = host.watts * np.sum(np.abs(mie * incident) ** 2)
    return Loads(p_abs, force, torque, p_sca, p_sca + p_abs)


def sphere_rule(order):
    """Unit normals and weights: `order` Gauss rings of 2·order points."""
    cosine, weights = np.polynomial.legendre.leggauss(order)
    theta, phi = np.meshgrid(np.arccos(cosine), np.pi * np.arange(2 * order) / order, indexing="ij")
    normals = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)
    return normals.reshape(-1, 3), np.repeat(weights * np.pi / order, 2 * order)


@cache
def _harmonics(lmax):
    return np.array([(n, m) for n in range(1, lmax + 1) for m in range(-n, n + 1)]).T


def _radial(n, x):
    """j_n(x) and (x j_n)′/x, then the same for y_n."""
    pairs = ((special.spherical_jn, special.spherical_jn_d), (special.spherical_yn, special.spherical_yn_d))
    return [np.array([f(n, x), f(n, x) / x + slope(n, x)]).real for f, slope in pairs]


def _mie(sphere, host, lmax):
    degrees = np.arange(1, lmax + 1)
    if sphere.epsilon == "pec":
        j, y = _radial(degrees, host.k * sphere.radius)
        mie = -j / (j + 1j * y)
    else:
        media = [sphere.epsilon, host.epsilon], [sphere.mu, 1], [0, 0]
        same, flipped = treams.coeffs.mie(degrees, [host.k0 * sphere.radius], *media)[:, 0].T
        mie = np.array([same - flipped, same + flipped])
        if np.imag(sphere.epsilon) == np.imag(sphere.mu) == 0:
            # A small sphere's extinction, -Re T = |T|², is otherwise lost in rounding.
            mie = np.where(np.abs(mie) < 0.1, -(np.abs(mie) ** 2) + 1j * mie.imag, mie)
    if not np.isfinite(mie).all():
        raise OverflowError("the Mie coefficients overflow; lower lmax")
    return mie[:, _harmonics(lmax)[0] - 1]


def _plane_wave(direction, field, lmax):
    (n, m), angles = _harmonics(lmax), special.car2sph(direction)
    x = special.vsph2car(special.vsh_X(n, m, *angles[1:]), angles)
    return 4 * np.pi * 1j**n * np.array([x.conj() @ field, 1j * x.conj() @ np.cross(direction, field)])


def _projected(fields, size, host, lmax):
    """Regular coefficients from tangential E and H together, so that no zero of j_l is divided by."""
    (n, m), order = _harmonics(lmax), lmax + 16
    normals, weights = sphere_rule(order)
    angles, (e, h) = special.car2sph(normals), fields(normals)
    local = special.vcar2sph(np.array([e, 1j * host.impedance * h]), normals) * weights[:, None]
    by_order = np.fft.fft(local.reshape(2, order, 2 * order, 3), axis=2)[:, :, m]
    on_x, on_y = (
        np.einsum("thx,fthx->fh", harmonic(n, m, angles[:: 2 * order, 1:2], 0).conj(), by_order)
        for harmonic in (special.vsh_X, special.vsh_Y)
    )
    j, slope = _radial(n, size)[0]
    return (j * on_x + slope * on_y[::-1]) / (j**2 + slope**2)


def _axial(distance, m, lmax):
    """A and B, (2, l, l), that carry outgoing waves of order m to regular ones `distance` further up z."""
    degrees = np.arange(max(1, abs(m)), lmax + 1)
    rows, columns = np.triu_indices(len(degrees))
    both = np.empty((2, len(degrees), len(degrees)), dtype=complex)
    for block, coefficient in zip(both, (special.tl_vsw_A, special.tl_vsw_B), strict=True):
        block[rows, columns] = coefficient(degrees[rows], m, degrees[columns], m, distance + 0j, 0.0, 0.0)
        block[columns, rows] = block[rows, columns] * (-1.0) ** (rows + columns)
    return both


def _exciting(centres, sizes, mie, incident, lmax):
    """The field on each sphere from the wave and all the others. Lengths are multiplied by k."""
    n, m = _harmonics(lmax)
    j, y = _radial(n, sizes[:, None])
    scale = np.broadcast_to(1 / np.hypot(j[0], y[0])[:, None], mie.shape)
    rising = cache(lambda distance, order: _axial(distance, order, lmax))

    def along_z(distance, order):
        return rising(float(f"{distance:.14g}"), abs(order)) * [[[1]], [[np.sign(order)]]]

    def in_line(offset, order):
        both = along_z(abs(offset[2]), order)
        return both if offset[2] > 0 else _reversed(both, n[m == order])

    def anywhere(offset):
        distance, theta, phi = special.car2sph(offset)
        both = np.zeros((2, len(n), len(n)), dtype=complex)
        for order in range(-lmax, lmax + 1):
            both[:, *np.ix_(m == order, m == order)] = along_z(distance, order)
        rows, columns = np.nonzero(n[:, None] == n)
        turn = sparse.csr_array(
            (special.wignerd(n[rows], m[rows], m[columns], phi, theta, 0), (rows, columns))
        )
        return np.array([turn @ block @ turn.conj().T for block in both])

    if np.abs(centres[:, :2]).max() > 1e-13 * np.abs(centres).max():
        return _solve(centres, mie, incident, scale, n, anywhere)
    exciting, strength = incident.copy(), np.abs(incident * scale)
    for order in range(-lmax, lmax + 1):
        at = m == order
        if len(centres) > 1 and strength[..., at].max() > 1e-12 * strength.max():
            block = mie[..., at], incident[..., at], scale[..., at], n[at]
            exciting[..., at] = _solve(centres, *block, lambda offset, order=order: in_line(offset, order))
    return exciting


def _reversed(both, degrees):
    """The translation the other way, by parity."""
    return both * (-1.0) ** np.add.outer(degrees, degrees) * [[[1]], [[-1]]]


def _solve(centres, mie, incident, scale, degrees, translation):
    """a_i - Σ_j C_ij T_j a_j = incident_i, for unknowns scaled to their size on the surface."""
    count, width = len(centres), 2 * len(degrees)
    matrix = np.eye(count * width, dtype=complex).reshape(count, width, count, width)
    for first, second in combinations(range(count), 2):
        forward = translation(centres[first] - centres[second])
        for i, j, (a, b) in ((first, second, forward), (second, first, _reversed(forward, degrees))):
            matrix[i, :, j] = (
                -scale[i].reshape(-1, 1) * np.block([[a, b], [b, a]]) * (mie[j] / scale[j]).ravel()
            )
    scaled = solve(matrix.reshape(count * width, -1), (scale * incident).ravel(), overwrite_a=True)
    return scaled.reshape(incident.shape) / scale


@cache
def _operators(lmax):
    """The direction of travel k̂ and the angular momentum J, as matrices on flattened coefficients."""
    n, m = _harmonics(lmax)
    raising = sparse.diags_array(np.sqrt((n - m) * (n + m + 1))[:-1], offsets=-1)
    spins = (raising + raising.T) / 2, (raising - raising.T) / 2j, sparse.diags_array(1.0 * m)
    jx, jy, jz = (sparse.kron(np.eye(2), each, format="csr") for each in spins)
    low = np.flatnonzero(n < lmax)
    step = np.sqrt(n * (n + 2) * ((n + 1) ** 2 - m**2) / ((2 * n + 1) * (2 * n + 3))) / (n + 1)
    up = sparse.csr_array((1j * step[low], (low + 2 * n[low] + 2, low)), shape=(len(n), len(n)))
    mixing = sparse.diags_array(m / (n * (n + 1)))
    kz = sparse.block_array([[up + up.conj().T, mixing], [mixing, up + up.conj().T]], format="csr")
    return (-1j * (jy @ kz - kz @ jy), -1j * (kz @ jx - jx @ kz), kz), (jx, jy, jz)


def _loads(exciting, mie, host, lmax):
    """What comes in with a/2 less what goes out with a/2 + p: -Re (a + p)† O p for each operator O."""
    a, p = exciting.ravel(), (mie * exciting).ravel()
    momentum, spin = (
        -host.watts / host.omega * np.array([np.vdot(a + p, each @ p).real for each in operators])
        for operators in _operators(lmax)
    )
    absorbed = -(mie.real + np.abs(mie) ** 2) * np.abs(exciting) * np.abs(exciting)
    return host.watts * absorbed.sum(), host.k * momentum, spin
