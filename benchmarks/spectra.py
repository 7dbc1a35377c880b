"""A long spectrum with work reused between its frequencies, against solving each afresh."""

import time

import numpy as np
from measuring import at_least, at_most, duration, gigabytes, peak_bytes, print_table, print_targets

import bemplugin

_QUANTITIES = (["p_abs_W"], ["p_sca_W"], ["p_ext_W"], ["fx_N", "fy_N", "fz_N"])


def _difference(fast: bemplugin.Results, direct: bemplugin.Results) -> float:
    """The largest of any body's power or force at any wavelength, against its own size there."""
    found = []
    for names in _QUANTITIES:
        got, want = (each.pft[names].sel(method="lorentz").to_array().to_numpy() for each in (fast, direct))
        found.append(np.max(np.linalg.norm(got - want, axis=0) / np.linalg.norm(want, axis=0)))
    return float(np.max(found))


def nanorods(count: int = 201) -> None:
    pair = bemplugin.load_scenario("nanorod_binding").replace(sweep=[], outputs={"views": False})
    bemplugin.run(pair.replace(spectrum={"wavelength": 750}))  # fills the kernel and mesh caches
    pair = pair.replace(spectrum={"wavelength": {"from": 690, "to": 810, "count": count}})
    runs, seconds, rows = {}, {}, []
    for way in ("direct", "auto"):  # the smaller peak of memory first
        start = time.perf_counter()
        runs[way] = results = bemplugin.run(pair.replace(solver={"spectrum": way}))
        seconds[way] = time.perf_counter() - start
        if results.failures:
            raise SystemExit(f"some points failed: {results.failures}")
        full, estimate = (
            count - len(results.info["spectrum"]["reduced"]),
            results.info["checks"]["estimated_error"],
        )
        rows.append([f"`{way}`", duration(seconds[way]), full, f"{estimate:.1e}", gigabytes(peak_bytes())])
    print_table(["`solver.spectrum`", "Time", "Full solves", "Estimated error", "Peak memory"], rows)
    work = f"{count} wavelengths of a gold nanorod pair"
    print_targets(
        at_least(f"{work}: faster than direct", seconds["direct"] / seconds["auto"], 6, "×"),
        at_most(f"{work}: difference from direct", _difference(runs["auto"], runs["direct"]), 1e-3),
    )
