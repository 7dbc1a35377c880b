"""miepy's loads on moving spheres in a Gaussian beam, at the lowest order that meets an accuracy."""

import time

import miepy
import numpy as np

_CONVERGED_ORDER = 12


def steps(case: dict, accuracy: float) -> dict:
    """Its beam is defined a little differently from ours, so its error is against its own highest order."""
    paths = np.array(case["paths"])

    def cluster(lmax: int) -> miepy.sphere_cluster:
        return miepy.sphere_cluster(
            position=paths[0],
            radius=case["radius"],
            material=miepy.constant_material(eps=complex(*case["epsilon"])),
            source=miepy.sources.gaussian_beam(
                width=case["waist"], polarization=[1, 1j], power=case["power"]
            ),
            wavelength=case["wavelength"],
            lmax=lmax,
            medium=miepy.constant_material(eps=case["host"]),
        )

    def forces(spheres: miepy.sphere_cluster, path: np.ndarray) -> np.ndarray:
        found = []
        for positions in path:
            spheres.update_position(positions)
            found.append((spheres.force(), spheres.torque())[0])
        return np.array(found)

    some = paths[:: len(paths) // 10]
    want = forces(cluster(_CONVERGED_ORDER), some)
    for lmax in range(1, _CONVERGED_ORDER):
        spheres = cluster(lmax)
        apart = np.linalg.norm(forces(spheres, some) - want, axis=(1, 2)) / np.linalg.norm(want, axis=(1, 2))
        if apart.max() <= accuracy:
            break
    start = time.perf_counter()
    forces(spheres, paths)
    return {"total": (time.perf_counter() - start) / len(paths), "order": lmax, "error": float(apart.max())}
