"""A body that is known by a file of T-matrices. The sphere round it stands in for its shape."""

from typing import NamedTuple

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.multipole.response import least_radius
from bemplugin.physics.medium import Medium
from bemplugin.results.tmatrix_reader import StoredTMatrices, read_tmatrices
from bemplugin.scenario.bodies import Body
from bemplugin.scenario.model import Scenario
from bemplugin.units import METRES_PER

_ROUNDING = 1e-3  # of a radius


class StandIn(NamedTuple):
    stored: StoredTMatrices  # with its radius
    sphere: Body
    warnings: list[str]


def stand_in(scenario: Scenario, body: Body) -> StandIn:
    assert body.tmatrix is not None
    omegas: Reals = scenario.spectrum.omegas(scenario.length_unit)
    stored, metres, warnings = read_tmatrices(body.tmatrix, omegas), METRES_PER[scenario.length_unit], []
    if stored.centre.any():
        raise InputError(
            f"the T-matrix in {body.tmatrix.name} is expanded about a point other than the file's origin; "
            "leave modes/positions out of the file, and place the body by its position"
        )
    if body.radius and stored.radius and body.radius * metres < (1 - _ROUNDING) * stored.radius:
        raise InputError(
            f"the geometry in {body.tmatrix.name} reaches {stored.radius / metres:.4g} "
            f"{scenario.length_unit} from its origin, past the radius {body.radius:g}; leave the radius out"
        )
    radius = body.radius * metres if body.radius else stored.radius
    if radius is None:
        hosts = {Medium(*key): matrix for key, matrix in stored.matrices.items()}
        radius = max(least_radius(matrix, host) for host, matrix in hosts.items())
        if not radius > 0:
            raise InputError(
                f"the T-matrix in {body.tmatrix.name} is zero, and the file has no geometry; give radius"
            )
        warnings.append(
            f"{body.tmatrix.name} does not tell how large {body.name!r} is. Its T-matrix suggests a radius "
            f"of {radius / metres:.3g} {scenario.length_unit}, which may be too small to guard against "
            "overlap; give the radius of the sphere round it"
        )
    keys = {
        "geometry": "sphere",
        "parameters": {"radius": radius / metres},
        "material": scenario.medium,
        "tmatrix": None,
    }
    sphere = body.model_copy(update=keys | {"model": "multipole"})
    return StandIn(stored._replace(radius=radius), sphere, warnings)
