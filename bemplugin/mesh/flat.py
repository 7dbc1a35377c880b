"""Segments and flat triangles, for compiled code. A triangle is row `i` of an array of panels."""

import math

from bemplugin.arrays import Reals
from bemplugin.jit import inlined

Vector = tuple[float, float, float]


@inlined
def corner(panels: Reals, i: int, k: int) -> Vector:
    return panels[i, k, 0], panels[i, k, 1], panels[i, k, 2]


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def along(a: Vector, b: Vector, t: float) -> Vector:
    return a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1]), a[2] + t * (b[2] - a[2])


@inlined
def _fraction(part: float, whole: float) -> float:
    return min(max(part / whole, 0.0), 1.0) if whole > 0 else 0.0


@inlined
def _normal(panels: Reals, i: int) -> Vector:
    a = corner(panels, i, 0)
    return _cross(minus(corner(panels, i, 1), a), minus(corner(panels, i, 2), a))


@inlined
def _is_over(point: Vector, normal: Vector, panels: Reals, i: int) -> bool:
    """Whether the point's projection falls in the triangle."""
    for k in range(3):
        a, b = corner(panels, i, k), corner(panels, i, (k + 1) % 3)
        if dot(_cross(minus(b, a), minus(point, a)), normal) < 0:
            return False
    return dot(normal, normal) > 0


@inlined
def crossing(p: Vector, q: Vector, panels: Reals, i: int) -> float:
    """How far along pq, from 0 to 1, it passes through the triangle; -1 if it does not."""
    a, normal = corner(panels, i, 0), _normal(panels, i)
    height_p, height_q = dot(minus(p, a), normal), dot(minus(q, a), normal)
    if (height_p > 0) == (height_q > 0):
        return -1.0
    t = height_p / (height_p - height_q)
    return t if _is_over(along(p, q, t), normal, panels, i) else -1.0


@inlined
def segment_to_triangle(p: Vector, q: Vector, panels: Reals, i: int) -> tuple[float, Vector]:
    """The squared distance and the point halfway across. The end q is left to the side that starts there."""
    t = crossing(p, q, panels, i)
    if t >= 0:
        return 0.0, along(p, q, t)
    least, where, normal = math.inf, p, _normal(panels, i)
    if _is_over(p, normal, panels, i):
        height = dot(minus(p, corner(panels, i, 0)), normal) / dot(normal, normal)
        least = height * height * dot(normal, normal)
        half = height / 2
        where = (p[0] - half * normal[0], p[1] - half * normal[1], p[2] - half * normal[2])
    u = minus(q, p)
    for k in range(3):
        a, b = corner(panels, i, k), corner(panels, i, (k + 1) % 3)
        v, w = minus(b, a), minus(a, p)
        common = _cross(u, v)
        s = _fraction(dot(_cross(w, v), common), dot(common, common))
        on_side = along(a, b, _fraction(s * dot(u, v) - dot(w, v), dot(v, v)))
        on_segment = along(p, q, _fraction(dot(minus(on_side, p), u), dot(u, u)))
        between = minus(on_side, on_segment)
        if dot(between, between) < least:
            least, where = dot(between, between), along(on_side, on_segment, 0.5)
    return least, where
