"""The steps of integration that depend on the Green's function. Each is chosen on compiling by its last
argument: a stack's table, or None for a homogeneous medium."""

from typing import Any

from bemplugin.green.kernels import layers, medium
from bemplugin.green.kernels.lanes import Lanes
from bemplugin.jit import inlined_by_last_argument as _either

zeros = _either(medium.zeros, layers.zeros)
"""Of what these give: `sampled`, `gathered`, `for_tests`, `tested`, and the two kinds of `integrand`."""

sampled = _either(medium.sampled, layers.sampled)
"""The kernels from a source point to x, and the offset that goes with them."""

gathered = _either(medium.gathered, layers.gathered)
"""A source point's share of a trial function's potentials."""

for_tests = _either(medium.for_tests, layers.for_tests)
"""Those potentials along the test panel's two tangents."""

from_moments = _either(medium.from_moments, layers.from_moments)
"""The same, from the moments of `integrand`."""

tested = _either(medium.tested, layers.tested)
"""Each matrix's integrand, from those and a test function's two components and its divergence."""

add_entries = _either(medium.add_entries, layers.add_entries)
"""Between one test function and a trial function in each lane, whose column is -1 if there is none."""

weighed = _either(medium.weighed, layers.weighed)
"""What `integrand` wants of a node, found ahead of it so that the processor overlaps the nodes."""

point_fields = _either(medium.point_fields, layers.point_fields)
"""E and H of one source point's row."""

close_fields = _either(medium.close_fields, layers.close_fields)
"""E and H from moments, and densities of shape (terms, 3, 2)."""

_for_matrices = _either(medium.integrand, layers.integrand)
_for_fields = _either(medium.free_integrand, layers.free_integrand)


def _with_tests(frame: Lanes, node: Lanes, x: Lanes, table: Any, tests: Any) -> Lanes:
    return _for_matrices(frame, node, x, tests, table)


def _without_tests(frame: Lanes, node: Lanes, x: Lanes, table: Any, tests: Any) -> Lanes:
    return _for_fields(frame, node, x, table)


integrand = _either(_without_tests, _with_tests)
"""What polar integration takes the moments of: potentials along two tangents, or else fields."""
