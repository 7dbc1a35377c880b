"""The time to evaluate a focused beam: a scan of its focus over a bead, and a field map."""

import time

import numpy as np

from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import FocusedBeam, incident_fields
from bemplugin.units import SPEED_OF_LIGHT

WATER = Medium(2 * np.pi * SPEED_OF_LIGHT / 1064e-9, 1.33**2)
BATCH = 64


def trap(focus: tuple[float, float, float]) -> FocusedBeam:
    z, x = np.array([0, 0, 1.0]), np.array([1 + 0j, 0, 0])
    return FocusedBeam(direction=z, polarization=x, numerical_aperture=1.2, power=0.01, focus=focus)


def seconds(beams: list[FocusedBeam], points: np.ndarray) -> float:
    start = time.perf_counter()
    for first in range(0, len(beams), BATCH):
        incident_fields(beams[first : first + BATCH], points, WATER)
    return time.perf_counter() - start


def main() -> None:
    random, offsets = np.random.default_rng(0), np.linspace(-1e-6, 1e-6, 21)
    bead = random.normal(size=(6000, 3))
    bead *= 0.5e-6 / np.linalg.norm(bead, axis=1, keepdims=True)
    cube, centred = random.uniform(-3e-6, 3e-6, (40_000, 3)), [trap((0, 0, 0))]
    seconds(centred, bead)
    scan = [trap((x, 0, z)) for x in offsets for z in offsets]
    print("| NA 1.2, 1064 nm, water | Seconds |\n|---|---|")
    print(f"| 441 foci on 6,000 points of a bead | {seconds(scan, bead):.2f} |")
    print(f"| One beam on 40,000 points within ±3 µm | {seconds(centred, cube):.2f} |")


if __name__ == "__main__":
    main()
