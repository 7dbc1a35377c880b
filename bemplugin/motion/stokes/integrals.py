"""The flow that forces on curved panels make, compiled. Every kernel is 8πη times the Green's function.

A panel's force per unit of reference area is a polynomial, so no Jacobian is needed. Beside a sharp edge the
reference triangle is first squeezed toward that edge, which gives such a force the 1/√distance that it needs.
"""

import math

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.jit import inlined, kernel

_GAUSS = np.array([0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5]), np.array([5 / 18, 8 / 18, 5 / 18])
# In radii of a panel, by its degree: beyond this its own nodes integrate it well enough.
_FAR = np.array([5.0, 3.2, 3.2, 3.0, 3.0])
_APART = 1.2  # in diagonals of a piece: Gauss's 3 x 3 points then give four digits
_NEGLIGIBLE = 3e-4  # of a panel's own flow: a singular piece that adds less is not split again
_MOST_PIECES = 128
_Vector = tuple[float, float, float]


@inlined
def _green(x: _Vector, y: _Vector, softening: float, wall: bool) -> tuple[float, ...]:
    """Oseen's tensor by rows; with a no-slip `wall` at z = 0, Blake's."""
    X, Y, Z = x[0] - y[0], x[1] - y[1], x[2] - y[2]
    near = 1 / math.sqrt(X * X + Y * Y + Z * Z + softening)
    level, across = near, near**3
    xz = zx = Z * across
    zz = near + Z * xz
    if wall:
        Z, heights = x[2] + y[2], 2 * x[2] * y[2]
        far = 1 / math.sqrt(X * X + Y * Y + Z * Z + softening)
        cubed, fifth = far**3, 3 * heights * far**5
        level -= far + heights * cubed
        across += fifth - cubed
        xz += (y[2] - x[2]) * cubed - Z * fifth
        zx += (y[2] - x[2]) * cubed + Z * fifth
        zz += (heights - Z * Z) * cubed - far - Z * Z * fifth
    xy = X * Y * across
    return level + X * X * across, xy, X * xz, xy, level + Y * Y * across, Y * xz, X * zx, Y * zx, zz


@inlined
def _fill_monomials(u: float, v: float, terms: int, values: Reals) -> None:
    """In the order of mesh.triangle.monomials."""
    values[0], start, count = 1.0, 0, 1
    while start + count < terms:
        for k in range(count):
            values[start + count + k] = values[start + k] * (u - 1 / 3)
        values[start + 2 * count] = values[start + count - 1] * (v - 1 / 3)
        start, count = start + count, count + 1


@inlined
def _squeezed(u: float, v: float, sharp: int) -> tuple[float, float]:
    """Bits 0 to 2 of `sharp` mark the side opposite each corner, and bits 3 to 5 the corners."""
    if sharp == 0:
        return u, v
    w = 1 - u - v
    a = w * (w if sharp & 1 else 1.0) * (1 - u if sharp & 16 else 1.0) * (1 - v if sharp & 32 else 1.0)
    b = u * (u if sharp & 2 else 1.0) * (1 - w if sharp & 8 else 1.0) * (1 - v if sharp & 32 else 1.0)
    c = v * (v if sharp & 4 else 1.0) * (1 - w if sharp & 8 else 1.0) * (1 - u if sharp & 16 else 1.0)
    return b / (a + b + c), c / (a + b + c)


@kernel
def squeeze(points: Reals, sharp: Integers) -> Reals:
    """(panels, n, 2): where these points of the reference triangle lie in each panel."""
    moved = np.empty((len(sharp), len(points), 2))
    for panel in range(len(sharp)):
        for n in range(len(points)):
            moved[panel, n, 0], moved[panel, n, 1] = _squeezed(points[n, 0], points[n, 1], sharp[panel])
    return moved


@inlined
def _place(shapes: Reals, panel: int, sharp: int, s: float, t: float, scratch: Reals) -> _Vector:
    """The unit square covers the panel, with its side s = 0 collapsed into corner 0."""
    u, v = _squeezed(s * (1 - t), s * t, sharp)
    _fill_monomials(u, v, shapes.shape[1], scratch)
    x = y = z = 0.0
    for k in range(shapes.shape[1]):
        x += scratch[k] * shapes[panel, k, 0]
        y += scratch[k] * shapes[panel, k, 1]
        z += scratch[k] * shapes[panel, k, 2]
    return x, y, z


@inlined
def _squared_distance(a: _Vector, b: _Vector) -> float:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@inlined
def _integrate(
    x: _Vector,
    shapes: Reals,
    panel: int,
    sharp: int,
    radius: float,
    wall: bool,
    terms: int,
    moments: Reals,
    pieces: Reals,
    scratch: Reals,
) -> None:
    """∫ G monomials dξ, by halving pieces of the square across their longer way, which suits thin panels."""
    moments[:terms] = 0.0
    pieces[0, 0], pieces[0, 1], pieces[0, 2], pieces[0, 3] = 0.0, 0.0, 1.0, 1.0
    top = 0
    while top >= 0:
        s, t, ds, dt = pieces[top, 0], pieces[top, 1], pieces[top, 2], pieces[top, 3]
        centre = _place(shapes, panel, sharp, s + ds / 2, t + dt / 2, scratch)
        long = 4 * _squared_distance(centre, _place(shapes, panel, sharp, s + ds, t + dt / 2, scratch))
        wide = 4 * _squared_distance(centre, _place(shapes, panel, sharp, s + ds / 2, t + dt, scratch))
        if sharp:  # the squeezed end is much the shorter, and may be either
            long = max(
                long, 4 * _squared_distance(centre, _place(shapes, panel, sharp, s, t + dt / 2, scratch))
            )
            wide = max(
                wide, 4 * _squared_distance(centre, _place(shapes, panel, sharp, s + ds / 2, t, scratch))
            )
        softening = 0.0
        if _squared_distance(x, centre) < _APART**2 * (long + wide):
            share = (2 * s + ds) * ds * dt
            if (2 * radius * share) ** 2 > _NEGLIGIBLE**2 * (long + wide) and top + 1 < _MOST_PIECES:
                axis = 0 if long > wide else 1
                pieces[top, 2 + axis] /= 2
                for k in range(4):
                    pieces[top + 1, k] = pieces[top, k]
                pieces[top + 1, axis] += pieces[top, 2 + axis]
                top += 1
                continue
            softening = (long + wide) / 400  # in case a Gauss point falls on x
        for i in range(3):
            for j in range(3):
                si, tj = s + ds * _GAUSS[0][i], t + dt * _GAUSS[0][j]
                G = _green(x, _place(shapes, panel, sharp, si, tj, scratch), softening, wall)
                _fill_monomials(si * (1 - tj), si * tj, terms, scratch)
                for k in range(terms):
                    weight = scratch[k] * si * ds * dt * _GAUSS[1][i] * _GAUSS[1][j]
                    for entry in range(9):
                        moments[k, entry] += weight * G[entry]
        top -= 1


@kernel
def flows(
    targets: Reals,
    tests: Reals,
    nodes: Reals,
    firsts: Integers,
    shapes: Reals,
    sharp: Integers,
    balls: Reals,
    degrees: Integers,
    to_monomials: Reals,
    wall: bool,
) -> Reals:
    """(tests, 9 · nodes): the flow from a unit force at each node, summed over the targets by each test."""
    block = 32  # targets: enough for BLAS, and few enough for the cache
    tested, rows = np.zeros((tests.shape[1], 9 * len(nodes))), np.empty((block, len(nodes), 9))
    moments, pieces, scratch = (
        np.empty((15, 9)),
        np.empty((_MOST_PIECES, 4)),
        np.empty(max(15, shapes.shape[1])),
    )
    for start in range(0, len(targets), block):
        count = min(block, len(targets) - start)
        for row in range(count):
            x = targets[start + row, 0], targets[start + row, 1], targets[start + row, 2]
            for panel in range(len(shapes)):
                degree, radius = degrees[panel], balls[panel, 3]
                centre = balls[panel, 0], balls[panel, 1], balls[panel, 2]
                if _squared_distance(x, centre) > (_FAR[degree] * radius) ** 2:
                    for n in range(firsts[panel], firsts[panel + 1]):
                        G = _green(x, (nodes[n, 0], nodes[n, 1], nodes[n, 2]), 0.0, wall)
                        for entry in range(9):
                            rows[row, n, entry] = G[entry]
                    continue
                terms = (degree + 1) * (degree + 2) // 2
                _integrate(x, shapes, panel, sharp[panel], radius, wall, terms, moments, pieces, scratch)
                for n in range(firsts[panel], firsts[panel + 1]):
                    for entry in range(9):
                        total = 0.0
                        for k in range(terms):
                            total += moments[k, entry] * to_monomials[degree, k, n - firsts[panel]]
                        rows[row, n, entry] = total
        tested += tests[start : start + count].T @ rows[:count].reshape(count, -1)
    return tested
