"""Maps of an optical trap: a scan of its focus over a bead, and the field on a plane through both."""

import time

import numpy as np

import bemplugin

SCAN, PLANE = ({"from": -1, "to": 1, "count": count} for count in (21, 200))
TRAP = bemplugin.Scenario(
    length_unit="um",
    medium="water",
    bodies=[
        {
            "name": "bead",
            "geometry": "sphere",
            "parameters": {"radius": 0.5},
            "material": {"index": 1.57},
            "mesh": {"size": 0.1},
        }
    ],
    sources=[
        bemplugin.FocusedBeam(
            name="trap", direction=[0, 0, 1], polarization=[1, 0, 0], numerical_aperture=1.2, power=0.01
        )
    ],
    spectrum={"wavelength": 1.064},
)


def timed(scenario: bemplugin.Scenario) -> tuple[float, bemplugin.Results]:
    start = time.perf_counter()
    results = bemplugin.run(scenario)
    if results.failures:
        raise SystemExit(f"some points failed: {results.failures}")
    return time.perf_counter() - start, results


def main() -> None:
    _, warm_up = timed(TRAP.replace(outputs={"fields": {"points": [[0, 0, 0.49], [0, 0, 2]]}}))
    scan, _ = timed(TRAP.replace(sweep={"source": "trap", "focus": {"x": SCAN, "z": SCAN}}))
    field_map, mapped = timed(TRAP.replace(outputs={"fields": {"planes": {"x": PLANE, "z": PLANE}}}))
    panels = warm_up.diagnostics()["meshes"][0]["panels"]
    defined = np.isfinite(mapped.fields.ex_re_V_m.values).sum()
    print(f"| A 1 µm bead of {panels} panels, whole run | Seconds | Target |\n|---|---|---|")
    print(f"| 21 × 21 focus scan | {scan:.1f} | 30 |")
    print(f"| 200 × 200 field map ({defined:,} points off the surface) | {field_map:.1f} | 10 |")


if __name__ == "__main__":
    main()
