"""NGSolve's BEM, assembled densely, on the quickest discretisation that was found to reach 0.1% in P_sca.

The search covered orders 0 to 3 on Netgen's sphere meshes of 12 to 112 panels, and some other
quadrature orders. Order 3 on 14, 16 and 22 panels all reach it, so this is no lucky cancellation.
"""

import ngsolve as ng
import numpy as np
from measuring import Figures, best
from netgen import meshing, occ
from ngsolve import bem

from peer_drivers.pmchw import scatter

_CURVATURE_SAFETY, _ORDER, _GEOMETRY_ORDER = 0.6, 3, 4


def _mesh() -> ng.Mesh:
    sphere = occ.OCCGeometry(occ.Sphere((0, 0, 0), 1))
    surface_only = meshing.MeshingStep.MESHSURFACE
    mesh = ng.Mesh(sphere.GenerateMesh(maxh=2, curvaturesafety=_CURVATURE_SAFETY, perfstepsend=surface_only))
    mesh.Curve(_GEOMETRY_ORDER)
    return mesh


def _trial(epsilon: float) -> Figures:
    mesh = _mesh()
    space = ng.HDivSurface(mesh, order=_ORDER, complex=True)
    trial, test = (function.Trace() for function in space.TnT())

    def dense(operator: bem.IntegralOperator) -> np.ndarray:
        rows, columns, values = map(np.asarray, operator.mat.COO())
        matrix = np.zeros((space.ndof, space.ndof), complex)
        matrix[rows, columns] = values
        return matrix

    def operators(k: float) -> tuple[np.ndarray, np.ndarray]:
        with ng.TaskManager():  # not round the solve, where its threads would compete with LAPACK's
            currents = dense(bem.HelmholtzSL(trial * ng.ds, k, use_fmm=False) * test * ng.ds)
            charges = dense(bem.HelmholtzSL(ng.div(trial) * ng.ds, k, use_fmm=False) * ng.div(test) * ng.ds)
            curl = dense(bem.MaxwellDL(trial * ng.ds, k, use_fmm=False) * test * ng.ds)
        return 1j * k * (currents - charges / k**2), curl

    def tested(direction: tuple[int, int, int]) -> np.ndarray:
        form = ng.LinearForm(ng.CF(direction) * ng.exp(1j * ng.z) * test * ng.ds(bonus_intorder=6))
        return form.Assemble().vec.FV().NumPy().copy()

    figures = scatter(operators, lambda: np.concatenate([tested((1, 0, 0)), tested((0, 1, 0))]), epsilon)
    return figures | {"panels": mesh.GetNE(ng.BND)}


def measure(epsilon: float) -> Figures:
    with ng.TaskManager():
        name = f"NGSolve {ng.__version__} ({ng.GetNumThreads()} threads)"
    _trial(epsilon)
    return best(lambda: _trial(epsilon)) | {"name": name, "mesh": f"curved, order {_ORDER}"}
