"""A scenario's bodies, to place anywhere from Python."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.scenario.loader import load_scenario
from bemplugin.scenario.model import Scenario
from bemplugin.study.arguments import check_point, index_of, vectors
from bemplugin.study.plan import make_plan
from bemplugin.study.point.body_loads import FORCE, P_ABS, P_EXT, P_SCA, TORQUE
from bemplugin.study.point.stage import Stage
from bemplugin.text import counted
from bemplugin.threads import limited_threads

_ROUNDING = 1e-3  # what a rotation that was typed with a few digits may be off by
_EXACT = 1e-13
_FARTHEST = 1e9  # radians from the origin, where rounding starts to show in a wave's phase


class ModelLoads(NamedTuple):
    """In W, N and N m. The bodies run along the last axis, or before x, y and z. NaN where not defined."""

    p_abs: Reals
    p_sca: Reals
    p_ext: Reals
    force: Reals
    torque: Reals
    p_abs_error: Reals
    p_sca_error: Reals  # of p_ext too
    force_error: Reals
    torque_error: Reals


def _matrices(rotations: Any) -> Reals:
    """(..., 3, 3), from matrices, quaternions w, x, y, z, or SciPy's rotations."""
    if isinstance(rotations, Rotation):
        return np.asarray(rotations.as_matrix())
    try:
        if isinstance(rotations, list | tuple) and any(
            isinstance(each, Rotation | list | tuple) for each in rotations
        ):
            array = np.asarray([_scipy_unpacked(each) for each in rotations])
        else:
            array = np.asarray(rotations)
        array = array.astype(float, casting="same_kind")
    except (TypeError, ValueError):
        array = np.empty(0)
    if not np.isfinite(array).all() or (array.shape[-2:] != (3, 3) and array.shape[-1:] != (4,)):
        raise InputError(
            "rotations must be 3 × 3 matrices, quaternions (w, x, y, z) or SciPy Rotations, all finite"
        )
    if array.shape[-1] == 4:
        if (abs(np.linalg.norm(array, axis=-1) - 1) > _ROUNDING).any():
            raise InputError("a rotation's quaternion must have length 1")
        return (
            Rotation.from_quat(array.reshape(-1, 4), scalar_first=True)
            .as_matrix()
            .reshape(*array.shape[:-1], 3, 3)
        )
    excess = abs(array @ array.swapaxes(-1, -2) - np.eye(3)).max(initial=0)
    if excess > _ROUNDING or (np.linalg.det(array) < 0).any():
        raise InputError(
            "a rotation's matrix must be orthogonal, with determinant 1; a body's `mirror` reflects it"
        )
    return (
        array
        if excess < _EXACT
        else Rotation.from_matrix(array.reshape(-1, 3, 3)).as_matrix().reshape(array.shape)
    )


def _scipy_unpacked(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_scipy_unpacked(each) for each in value]
    return value.as_matrix() if isinstance(value, Rotation) else value


class Model:
    """One point of a scenario, numbered as in its results, with bodies that can be placed anywhere.

    All that does not depend on where they are is computed once. Positions are in the scenario's length unit,
    and results are SI.
    """

    def __init__(self, scenario: Scenario | str | os.PathLike[str], point: int = 0) -> None:
        self._scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        plan = make_plan(self._scenario)
        check_point(point, len(plan.points))
        self._stage, self._warnings = Stage(plan, point), plan.warnings

    @property
    def bodies(self) -> list[str]:
        """Their names, in the order of every array. Bodies that share a face are one, named `a+b`."""
        return list(self._stage.names)

    @property
    def positions(self) -> Reals:
        """(bodies, 3), as the scenario has them."""
        return self._stage.positions / self._scenario.metres

    @property
    def rotations(self) -> Reals:
        """(bodies, 3, 3), likewise."""
        return self._stage.rotations.copy()

    @property
    def warnings(self) -> list[str]:
        """About the input, and about the accuracy of the arrangements so far."""
        return [*self._warnings, *self._stage.warnings]

    def _of_each_body(self, given: Any, default: Reals, read: Any, what: str) -> Reals:
        if given is None:
            return default
        axes = default.ndim - 1
        if isinstance(given, Mapping):
            chosen = {index_of(name, self._stage.names, "body"): read(value) for name, value in given.items()}
            try:
                return np.stack(
                    np.broadcast_arrays(*(chosen.get(n, own) for n, own in enumerate(default))), -1 - axes
                )
            except ValueError:
                raise InputError(f"the bodies have different numbers of {what}") from None
        values = read(given)
        values = values[None] if values.ndim == axes else values
        if values.shape[-1 - axes] != len(default):
            raise InputError(
                f"there are {counted(len(default), 'body', 'bodies')}, but {what} has "
                f"{values.shape[-1 - axes]} "
                "along the axis of bodies; give one for each body, or a mapping from names"
            )
        return values

    def loads(self, positions: Any = None, rotations: Any = None, source: str | None = None) -> ModelLoads:
        """Every body's loads, with torque about its torque origin.

        `positions` is (bodies, 3), and `rotations` has a matrix, a quaternion (w, x, y, z) or a SciPy
        Rotation for each body. They take the place of the bodies' own `position` and `rotation`. Either may
        have leading axes, for many arrangements, or map the names of some bodies to their values.
        """
        stage, metres = self._stage, self._scenario.metres
        column = index_of(source, [each.name for each in self._scenario.sources], "source")
        places = self._of_each_body(
            positions, stage.positions, lambda x: vectors(x, "positions") * metres, "positions"
        )
        turns = self._of_each_body(rotations, stage.rotations, _matrices, "rotations")
        if abs(places).max(initial=0) * stage.wavenumber > _FARTHEST:
            raise InputError("a position is too many wavelengths from the origin; check the length unit")
        try:
            shape = np.broadcast_shapes(places.shape[:-1], turns.shape[:-2])
        except ValueError:
            raise InputError("positions and rotations are for different numbers of arrangements") from None
        places, turns = np.broadcast_to(places, (*shape, 3)), np.broadcast_to(turns, (*shape, 3, 3))
        values, errors = np.empty((*shape, 9)), np.empty((*shape, 5))
        with limited_threads():
            for index in np.ndindex(shape[:-1]):
                values[index], errors[index] = stage.loads_with_errors(places[index], turns[index], column)
        parts = (values[..., part] for part in (P_ABS, P_SCA, P_EXT, FORCE, TORQUE))
        return ModelLoads(*parts, *np.moveaxis(errors[..., :4], -1, 0))
