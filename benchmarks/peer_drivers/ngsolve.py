"""NGSolve's BEM, assembled densely, on Netgen's own meshes of a sphere, which have no symmetry."""

from itertools import product

import ngsolve as ng
import numpy as np
from measuring import Figures, best
from netgen import meshing, occ
from ngsolve import bem

from peer_drivers.pmchw import scatter

# Netgen's curvature safety (14 to 54 panels), the space's order, whether it is Raviart and Thomas's, and
# how many orders of quadrature to add. The geometry's order is three above the space's.
SETTINGS = list(product((0.6, 0.7, 0.8, 0.9, 1.1), (2, 3, 4), (False, True), (0, 2, 4)))
_LONGEST_SECONDS = 12.0


def _mesh(curvature_safety: float, order: int) -> ng.Mesh:
    sphere = occ.OCCGeometry(occ.Sphere((0, 0, 0), 1))
    surface_only = meshing.MeshingStep.MESHSURFACE
    mesh = ng.Mesh(sphere.GenerateMesh(maxh=2, curvaturesafety=curvature_safety, perfstepsend=surface_only))
    mesh.Curve(order)
    return mesh


def _trial(epsilon: float, curvature_safety: float, order: int, raviart_thomas: bool, bonus: int) -> Figures:
    mesh, ds = _mesh(curvature_safety, order + 3), ng.ds(bonus_intorder=bonus)
    space = ng.HDivSurface(mesh, order=order, RT=raviart_thomas, complex=True)
    trial, test = (function.Trace() for function in space.TnT())

    def dense(operator: bem.IntegralOperator) -> np.ndarray:
        rows, columns, values = map(np.asarray, operator.mat.COO())
        matrix = np.zeros((space.ndof, space.ndof), complex)
        matrix[rows, columns] = values
        return matrix

    def operators(k: float) -> tuple[np.ndarray, np.ndarray]:
        with ng.TaskManager():  # not round the solve, where its threads would compete with LAPACK's
            currents = dense(bem.HelmholtzSL(trial * ds, k, use_fmm=False) * test * ds)
            charges = dense(bem.HelmholtzSL(ng.div(trial) * ds, k, use_fmm=False) * ng.div(test) * ds)
            curl = dense(bem.MaxwellDL(trial * ds, k, use_fmm=False) * test * ds)
        return 1j * k * (currents - charges / k**2), curl

    def tested(direction: tuple[int, int, int]) -> np.ndarray:
        form = ng.LinearForm(ng.CF(direction) * ng.exp(1j * ng.z) * test * ng.ds(bonus_intorder=6))
        return form.Assemble().vec.FV().NumPy().copy()

    figures = scatter(operators, lambda: np.concatenate([tested((1, 0, 0)), tested((0, 1, 0))]), epsilon)
    return figures | {"panels": mesh.GetNE(ng.BND)}


def measure(epsilon: float, efficiency: float, wanted_error: float) -> Figures:
    """The quickest of the settings that reaches the error. One slower than the best so far is not tried."""
    with ng.TaskManager():
        name = f"NGSolve {ng.__version__} ({ng.GetNumThreads()} threads)"
    times, winner = {}, None
    for setting in SETTINGS:
        cheaper = [seconds for other, seconds in times.items() if np.less_equal(other, setting).all()]
        if max(cheaper, default=0) < (times[winner] if winner else _LONGEST_SECONDS):
            run = _trial(epsilon, *setting)
            times[setting] = run["total"]
            if abs(run["efficiency"] / efficiency - 1) <= wanted_error and (
                not winner or run["total"] < times[winner]
            ):
                winner = setting
    if winner is None:
        raise RuntimeError("NGSolve does not reach the error with any of the settings in its driver")
    return best(lambda: _trial(epsilon, *winner)) | {"name": name, "mesh": f"curved, setting {winner}"}
