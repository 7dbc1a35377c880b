"""A space's panels, tabulated for the kernels."""

from functools import cache

import numpy as np

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.green.kernels.pairs import close_gaps
from bemplugin.green.kernels.panel import Panels
from bemplugin.memo import per_owner
from bemplugin.mesh.pose import Pose
from bemplugin.mesh.quadrature import HIGHEST_RULE, triangle_rule
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import CENTRE, exponents, monomials, nodes_of
from bemplugin.space.reference import reference_functions, reference_values
from bemplugin.space.space import Space

_PROBES = np.vstack([nodes_of(4), CENTRE])
_NEGLIGIBLE_TERM = 1e-9  # of the panel's size


@cache
def _rules(degree: int) -> tuple[Array, ...]:
    """Every rule's points end to end, and the last four fields of `Panels`."""
    rules = [triangle_rule(exact) for exact in range(2, min(HIGHEST_RULE, 2 * degree + 8) + 1, 2)]
    points, weights = (np.concatenate(part) for part in zip(*rules, strict=True))
    return (
        points,
        np.cumsum([0, *(len(rule.weights) for rule in rules)]),
        monomials(points, max(2, degree)) * weights[:, None],
        np.ascontiguousarray(reference_values(degree, points).swapaxes(1, 2) * weights[:, None, None]),
        np.ascontiguousarray(reference_functions(degree).polynomials.swapaxes(1, 2)),
    )


def _orders(surface: Surface) -> Integers:
    powers = exponents(surface.map_order).sum(axis=1)
    sizes = np.linalg.norm(surface.polynomials, axis=2) * 0.5**powers
    return np.where(sizes > _NEGLIGIBLE_TERM * surface.panel_sizes[:, None], powers, 1).max(axis=1)


@per_owner
def _own_panels(space: Space) -> Panels:
    surface, (points, *reference) = space.surface, _rules(space.degree)
    probes = surface.positions(_PROBES)
    radii = np.linalg.norm(probes - probes[:, -1:], axis=2).max(axis=1)
    return Panels(
        surface.polynomials,
        _orders(surface),
        np.column_stack([probes[:, -1], radii]),
        probes.reshape(-1, 3),
        np.concatenate([surface.positions(points)[:, :, None], surface.tangents(points)], axis=2),
        space.degrees.astype(np.int64),
        np.ascontiguousarray(space.numbering.numbers),
        np.ascontiguousarray(space.numbering.signs),
        *reference,
    )


def panels_of(space: Space, pose: Pose | None = None) -> Panels:
    """Under a pose the functions are carried along as they are, mirrored or not."""
    own = _own_panels(space)
    if pose is None:
        return own
    polynomials, table = (
        (part.reshape(-1, 3) @ pose.orientation.T).reshape(part.shape)
        for part in (own.polynomials, own.table)
    )
    polynomials[:, 0] += pose.position
    table[:, :, 0] += pose.position
    balls = np.column_stack([pose.points(own.balls[:, :3]), own.balls[:, 3]])
    return own._replace(polynomials=polynomials, balls=balls, probes=pose.points(own.probes), table=table)


@per_owner
def colour_classes(surface: Surface) -> list[Integers]:
    """Sets of panels with no edge in common, whose matrix rows can be written at the same time."""
    neighbours = surface.edges.panels[surface.edges.of_panel].sum(axis=2) - np.arange(len(surface))[:, None]
    colours = [-1] * len(surface)
    for panel, others in enumerate(neighbours.tolist()):
        colours[panel] = min({0, 1, 2, 3} - {colours[other] for other in others})
    return [np.flatnonzero(np.equal(colours, colour)) for colour in range(max(colours) + 1)]


def gaps_between(test: Panels, trial: Panels) -> Reals:
    """Each test panel's distance from the trial panels that face it; infinite unless close."""
    gaps = np.full(len(test.balls), np.inf)
    close_gaps(test, trial, test is trial, gaps)
    return gaps
