"""The mobility between two spheres: the Green's function averaged over both surfaces.

Such an average is positive definite for any number of spheres, even ones that overlap, so long as each
is above the wall. Each function adds 8πη times its part to the 6 x 6 block of M at `row` and `column`, which
takes a force and torque on the sphere of radius b to the motion of the sphere of radius a.
"""

import math

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.jit import inlined, kernel

Vector = tuple[float, float, float]


@inlined
def _spin_by_force(a: float, b: float, r: float) -> float:
    if r >= a + b:
        return 1 / r**2
    if r <= abs(a - b):
        return r / a**3 if a > b else 0.0
    return (a - b + r) ** 2 * (b**2 + 2 * b * (a + r) - 3 * (a - r) ** 2) / (16 * r**2 * a**3 * b)


@inlined
def add_unbounded(M: Reals, row: int, column: int, apart: Vector, a: float, b: float) -> None:
    """The Rotne-Prager-Yamakawa tensors for unequal spheres (Zuk, Wajnryb, Mizerski and Szymczak 2014)."""
    r = math.sqrt(apart[0] ** 2 + apart[1] ** 2 + apart[2] ** 2)
    if r >= a + b:
        size = (a**2 + b**2) / r**2
        move, move_along, spin, spin_along = (1 + size / 3) / r, (1 - size) / r, -0.5 / r**3, 1.5 / r**3
    elif r <= abs(a - b):
        move, move_along, spin, spin_along = 4 / (3 * max(a, b)), 0.0, 1 / max(a, b) ** 3, 0.0
    else:
        d, s = (a - b) ** 2, a**2 + 4 * a * b + b**2
        move = (16 * r**3 * (a + b) - (d + 3 * r**2) ** 2) / (24 * r**3 * a * b)
        move_along = (d - r**2) ** 2 / (8 * r**3 * a * b)
        spin = 5 * r**6 - 27 * r**4 * (a**2 + b**2) + 32 * r**3 * (a**3 + b**3) - 9 * r**2 * d * (a + b) ** 2
        spin = (spin - d**2 * s) / (64 * (r * a * b) ** 3)
        spin_along = 3 * (d - r**2) ** 2 * (s - r**2) / (64 * (r * a * b) ** 3)
    e = (apart[0] / r, apart[1] / r, apart[2] / r) if r > 0 else (0.0, 0.0, 0.0)
    by_force, by_torque = _spin_by_force(a, b, r), _spin_by_force(b, a, r)
    for i in range(3):
        M[row + i, column + i] += move
        M[row + 3 + i, column + 3 + i] += spin
        j, k = (i + 1) % 3, (i + 2) % 3
        M[row + 3 + i, column + j] += by_force * e[k]
        M[row + 3 + j, column + i] -= by_force * e[k]
        M[row + i, column + 3 + j] += by_torque * e[k]
        M[row + j, column + 3 + i] -= by_torque * e[k]
        for j in range(3):
            M[row + i, column + j] += move_along * e[i] * e[j]
            M[row + 3 + i, column + 3 + j] += spin_along * e[i] * e[j]


@inlined
def _add_even(M: Reals, row: int, column: int, e: tuple[float, float], parts: tuple[float, ...]) -> None:
    """A tensor given by its xx, yy, zz, xz and zx parts on axes whose x is along e."""
    xx, yy, zz, xz, zx = parts
    M[row + 2, column + 2] += zz
    for i in range(2):
        M[row + i, column + i] += yy
        M[row + i, column + 2] += xz * e[i]
        M[row + 2, column + i] += zx * e[i]
        for j in range(2):
            M[row + i, column + j] += (xx - yy) * e[i] * e[j]


@inlined
def _add_odd(M: Reals, row: int, column: int, e: tuple[float, float], parts: tuple[float, ...]) -> None:
    """Likewise a pseudotensor, by its xy, yx, yz and zy parts."""
    (xy, yx, yz, zy), across = parts, (-e[1], e[0])
    for i in range(2):
        M[row + i, column + 2] += yz * across[i]
        M[row + 2, column + i] += zy * across[i]
        for j in range(2):
            M[row + i, column + j] += xy * e[i] * across[j] + yx * across[i] * e[j]


@inlined
def _rise(c: float, t: float, u: float, A: float, B: float) -> float:
    """The xz part over the sine."""
    sizes = (
        A * (10 * c**2 * u + t - u) + B * (10 * c**2 * t - 3 * t - u) - 10 / 3 * A * B * c * (7 * c**2 - 3)
    )
    return u - t - 6 * c * u * t + sizes


@inlined
def _swirl(c: float, s: float, u: float, B: float, R: float) -> tuple[float, float, float, float]:
    xy = 2 * u - c - 2 * B * c
    yx = c + 4 * u - 6 * c**2 * u + 2 * B * c * (5 * c**2 - 4)
    return xy / R**2, yx / R**2, s * (2 * B * (5 * c**2 - 1) - 6 * c * u - 1) / R**2, s / R**2


@inlined
def add_wall(M: Reals, row: int, column: int, x: Vector, y: Vector, a: float, b: float) -> None:
    """What a no-slip wall at z = 0 adds: Faxén's operators on Blake's image, for spheres at x and y."""
    along = math.hypot(x[0] - y[0], x[1] - y[1])
    e = ((x[0] - y[0]) / along, (x[1] - y[1]) / along) if along > 0 else (1.0, 0.0)
    R = math.hypot(along, x[2] + y[2])
    s, t, u, A, B = along / R, x[2] / R, y[2] / R, (a / R) ** 2, (b / R) ** 2
    c, mixed = t + u, A * u + B * t
    xx = c**2 - 2 + u * t * (4 - 6 * c**2) + mixed * c * (10 * c**2 - 8) + (A + B) * (2 / 3 - c**2)
    xx -= 2 / 3 * A * B * (35 * c**4 - 35 * c**2 + 4)
    yy = -1 - 2 * u * t + 2 * c * mixed - (A + B) / 3 - 2 / 3 * A * B * (5 * c**2 - 1)
    zz = -1 - c**2 + u * t * (2 - 6 * c**2) + mixed * c * (10 * c**2 - 6) + (A + B) * (c**2 - 1 / 3)
    zz -= 2 / 3 * A * B * (35 * c**4 - 30 * c**2 + 3)
    xz, zx = s * _rise(c, t, u, A, B), -s * _rise(c, u, t, B, A)
    _add_even(M, row, column, e, (xx / R, yy / R, zz / R, xz / R, zx / R))
    half, tilt = 0.5 / R**3, 1.5 * c * s / R**3
    spins = (-(3 * c**2 + 2) * half, (7 - 12 * c**2) * half, (1 - 3 * c**2) * half, -tilt, tilt)
    _add_even(M, row + 3, column + 3, e, spins)
    _add_odd(M, row + 3, column, e, _swirl(c, s, u, B, R))
    xy, yx, yz, zy = _swirl(c, -s, t, A, R)  # by reciprocity
    _add_odd(M, row, column + 3, e, (yx, xy, zy, yz))


@kernel
def between(targets: Reals, target_radii: Reals, sources: Reals, source_radii: Reals, wall: bool) -> Reals:
    """(6 targets, 6 sources), for unit viscosity."""
    M = np.zeros((6 * len(targets), 6 * len(sources)))
    for i in range(len(targets)):
        x = targets[i, 0], targets[i, 1], targets[i, 2]
        for j in range(len(sources)):
            y = sources[j, 0], sources[j, 1], sources[j, 2]
            apart = x[0] - y[0], x[1] - y[1], x[2] - y[2]
            add_unbounded(M, 6 * i, 6 * j, apart, target_radii[i], source_radii[j])
            if wall:
                add_wall(M, 6 * i, 6 * j, x, y, target_radii[i], source_radii[j])
    M /= 8 * math.pi
    return M
