"""Loops and stars for a joint. They are found on the whole, and each wall takes those that touch it.

A wall's share spans its currents with some to spare, so that R only picks from it and stays exact.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, qr
from scipy.sparse.linalg import splu

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.memo import per_owner
from bemplugin.mesh.wedges import linked, runs_backward
from bemplugin.space.joint import FACE_SIGNS, Joint, Maps, Wall

_DEPENDENT = 1e-9  # a pivot of a graph's Laplacian is at least one over its size, or else zero


class Splitting(NamedTuple):
    """Functions in terms of the RWG functions, or of a joint's unknowns of that degree."""

    functions: sparse.csr_array  # (RWG functions, functions)
    loops: Array  # (functions,): whether it carries no charge
    hats: sparse.csr_array  # (corners, functions): its stream function, if it has one


def _independent(columns: sparse.csr_array) -> Integers:
    gram = (columns.T @ columns).toarray()
    if not gram.any():
        return np.empty(0, np.int64)
    _, pivots, rank, _ = lapack.dpstrf(gram.T, tol=_DEPENDENT, overwrite_a=True)
    return np.sort(pivots[:rank] - 1)


def _complement(columns: sparse.csr_array) -> Reals:
    """Of independent columns: an orthonormal basis of all that they miss."""
    rest = np.random.default_rng(0).normal(size=(columns.shape[0], columns.shape[0] - columns.shape[1]))
    if rest.size and columns.shape[1]:
        gram = splu(sparse.csc_array(columns.T @ columns))
        for _ in range(3):  # each pass leaves the last one's rounding times the condition number
            rest -= columns @ gram.solve(columns.T @ rest)
    return qr(rest, mode="economic")[0] if rest.size else rest


def _ends(joint: Joint) -> Integers:
    """(2, flanks): the corners at each flank's lower and higher vertex, as indices into (panels, 3, 2)."""
    corners = np.arange(6 * len(joint.surface)).reshape(-1, 3, 2)
    start, end = corners[:, [1, 2, 0]], corners[:, [2, 0, 1]]
    backward = runs_backward(joint.surface)[:, :, None]
    return np.array([np.where(backward, end, start), np.where(backward, start, end)]).reshape(2, -1)


def _split(joint: Joint, magnetic: bool) -> Splitting:
    numbers, signs = joint.unknowns.numbers[:, :3], joint.unknowns.signs[:, :3]
    count, ends = numbers.max() + 1, _ends(joint)
    links = np.vstack([ends[0][joint.links], ends[1][joint.links]])
    # E has one potential all over a conductor. A lining's N stays apart, as it must not take part in any
    # cancellation: at low frequency it is all but forbidden.
    conducting = (joint.bare | joint.lined) & magnetic
    corners = np.arange(numbers.size).reshape(-1, 6)[conducting]
    links = np.vstack([links, np.column_stack([corners[:, 1:].ravel(), corners[:, :-1].ravel()])])
    apart = np.isin(np.arange(count), numbers[np.isin(joint.lines, joint.lines[conducting])])
    potentials: Integers = linked(links, numbers.size)
    hats = sparse.csr_array((np.ones(len(potentials)), (np.arange(len(potentials)), potentials)))
    flanks: Integers = np.unique(joint.circuits, return_index=True)[1]
    falls = hats[ends[0][flanks]] - hats[ends[1][flanks]]
    falls = falls - sparse.diags_array(1.0 * (joint.grounds >= 0)) @ falls[joint.grounds]
    used = numbers >= 0
    circuits = np.empty(count, np.int64)
    circuits[numbers[used]] = joint.circuits[used]
    # A sheet within one region has one charge for its two faces.
    panel, _, face = np.nonzero(used)
    charged = 2 * panel + face * np.not_equal(*joint.surface.between.T)[panel]
    outflows = sparse.csr_array((signs[used], (numbers[used], charged)), shape=(count, 2 * len(numbers)))
    wanted = np.outer(joint.bare, [False, True])
    wanted[:, 0] = True  # the front's charge is the back's, unless a conductor parts them
    own = sparse.eye_array(count, format="csr")[:, ~apart]
    gradients, stars = own.T @ falls[circuits], own.T @ outflows[:, wanted.ravel()]
    chosen = _independent(gradients)
    gradients, stars = gradients[:, chosen], stars[:, _independent(stars)]
    handles = sparse.csr_array(_complement(sparse.hstack([gradients, stars], "csr")))
    lining = sparse.eye_array(count, format="csr")[:, apart & joint.unknowns.magnetic[:count]]
    functions = sparse.hstack([own @ gradients, own @ handles, own @ stars, lining], "csr")
    hats = hats[:, chosen]
    hats.resize(len(potentials), functions.shape[1])
    return Splitting(functions, np.arange(functions.shape[1]) < len(chosen) + handles.shape[1], hats)


@per_owner
def _splittings(joint: Joint) -> list[Splitting]:
    """For K, and for N if that differs."""
    return [_split(joint, False), *([_split(joint, True)] if (joint.bare | joint.lined).any() else [])]


def _on_wall(wall: Wall, whole: Splitting) -> tuple[Splitting, Integers]:
    """And which of the joint's functions those are."""
    functions = (
        wall.from_unknowns[: len(wall.surface.edges.ends), : whole.functions.shape[0]] @ whole.functions
    )
    touching = np.flatnonzero(abs(functions).sum(axis=0) > 1e-12)
    corners = 3 * wall.panels[:, None] + np.where(wall.turned[:, None], [0, 2, 1], [0, 1, 2])
    weights = wall.faces * FACE_SIGNS * np.where(wall.turned, -1, 1)[:, None]
    hats = sum(
        sparse.diags_array(weights[:, face].repeat(3)) @ whole.hats[2 * corners.ravel() + face]
        for face in range(2)
    )
    return Splitting(
        functions[:, touching], whole.loops[touching], sparse.csr_array(hats)[:, touching]
    ), touching


@per_owner
def wall_splitting(wall: Wall) -> tuple[Splitting, Maps]:
    """And R onto those functions, followed by the wall's own of higher degree."""
    found = [_on_wall(wall, whole) for whole in _splittings(wall.joint)]
    functions, loops, hats = zip(*(part for part, _ in found), strict=True)
    joined = Splitting(sparse.hstack(functions, "csr"), np.concatenate(loops), sparse.hstack(hats, "csr"))
    maps, first = [], 0
    for (_, touching), plain in zip(found, wall.maps, strict=False):
        picks = sparse.csr_array(
            (np.ones(len(touching)), (first + np.arange(len(touching)), touching)),
            shape=(len(joined.loops), plain.shape[1]),
        )
        maps.append(sparse.vstack([picks, plain[len(wall.surface.edges.ends) :]], "csr"))
        first += len(touching)
    return joined, Maps(maps[0], maps[-1])
