"""bempp-cl: dense OpenCL assembly in double precision, with its default quadrature."""

from importlib.metadata import version

import bempp_cl.api as bempp
import numpy as np
from bempp_cl.api.operators.boundary import maxwell
from bempp_cl.core.opencl_kernels import default_cpu_device
from measuring import Figures, best

from peer_drivers.pmchw import scatter


def _trial(vertices: np.ndarray, triangles: np.ndarray, epsilon: float) -> Figures:
    grid = bempp.Grid(vertices.T, triangles.T)
    rwg, snc = bempp.function_space(grid, "RWG", 0), bempp.function_space(grid, "SNC", 0)

    def operators(k: float) -> tuple[np.ndarray, np.ndarray]:
        electric, magnetic = (
            operator(rwg, rwg, snc, k, assembler="dense", device_interface="opencl").weak_form().to_dense()
            for operator in (maxwell.electric_field, maxwell.magnetic_field)
        )
        return electric, magnetic

    def tested(axis: int) -> np.ndarray:
        @bempp.callable(complex=True, vectorized=True)
        def wave(x: np.ndarray, normal: np.ndarray, domain: np.ndarray, result: np.ndarray) -> None:
            result[:] = np.eye(3)[axis, :, None] * np.exp(1j * x[2])

        return bempp.GridFunction(rwg, fun=wave, dual_space=rwg).projections()

    # bempp's operators are the negatives of those asked for, so the currents and the power form are too.
    figures = scatter(operators, lambda: np.concatenate([tested(0), tested(1)]), epsilon)
    return figures | {"efficiency": -figures["efficiency"], "panels": len(triangles)}


def measure(vertices: list[list[float]], triangles: list[list[int]], epsilon: float) -> Figures:
    mesh = np.array(vertices), np.array(triangles)
    _trial(*mesh, epsilon)
    device = default_cpu_device()
    name = f"bempp-cl {version('bempp-cl')} ({device.platform.name}, {device.max_compute_units} threads)"
    return best(lambda: _trial(*mesh, epsilon)) | {"name": name, "mesh": "flat"}
