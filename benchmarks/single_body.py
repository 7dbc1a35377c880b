"""One sphere at kR = 1: a whole wavelength, the overlap route, materials, panel order and peak memory."""

from functools import partial

from cases import GOLD, ball, fresh_solve, growth_exponent, lit, print_phases, solved_points, warm_up
from measuring import REPEATS, Figures, at_most, best, gigabytes, isolated, print_table, print_targets

from bemplugin.study.plan import make_plan

_LINEAR = 1.15  # the largest fitted exponent that passes for 1, given the scatter of millisecond timings


def _overlap_percent(run: Figures) -> float:
    return 100 * run["seconds"]["overlap"] / run["total"]


def wavelength() -> None:
    warm_up()
    trials = [[fresh_solve(lit([ball(divisions)])) for _ in range(REPEATS)] for divisions in (4, 6, 8, 10)]
    runs = [min(repeats, key=lambda run: run["total"]) for repeats in trials]
    # The best whole run need not have the best of a phase that takes milliseconds.
    usual, overlap = runs[1], [min(run["seconds"]["overlap"] for run in repeats) for repeats in trials]
    plan = make_plan(lit([ball(6)]))
    solved_points(plan)
    later = best(lambda: solved_points(plan)[0])
    exponent = growth_exponent([run["panels"] for run in runs], overlap)
    print_phases([*(("A new mesh", run) for run in runs), ("A further wavelength", later)])
    print_targets(
        at_most(f"One wavelength, {usual['panels']} panels, both PFT routes", usual["total"], 1.5, " s"),
        at_most("Overlap PFT's share of that, with its set-up", _overlap_percent(usual), 1, "%"),
        at_most("Overlap PFT's share of a further wavelength", _overlap_percent(later), 1, "%"),
        at_most("Exponent of overlap PFT's time in the panel count", exponent, _LINEAR),
    )


def materials() -> None:
    warm_up()
    bodies = {
        "Glass, flat": ball(6, order=1),
        "Glass, curved": ball(6),
        "Gold, curved": ball(6, material=GOLD),
    }
    runs = {name: best(partial(fresh_solve, lit([body]))) for name, body in bodies.items()}
    print_phases(runs.items())
    flat, curved, gold = (run["total"] for run in runs.values())
    print_targets(
        at_most("The paper's gold against glass", gold / curved, 2, "×"),
        at_most("Curved against flat", curved / flat, 1.5, "×"),
    )


def dense_solve(divisions: list[int], wavelength: float) -> Figures:
    bodies = [ball(count, name=f"ball {n}", x=3 * n) for n, count in enumerate(divisions)]
    return fresh_solve(lit(bodies, wavelength, solver={"method": "dense"}))


def memory() -> None:
    """Whole processes, with the interpreter and its libraries."""
    cases = {
        "One sphere": ([6], 6.283),
        "One finer sphere": ([10], 6.283),
        "Two unlike spheres": ([6, 7], 6.283),
        "One sphere at kR = 0.001": ([8], 6283),
    }
    for _, its_wavelength in cases.values():  # compiling would raise the peak
        dense_solve([2, 2], its_wavelength)
    rows, targets = [], []
    for name, arguments in cases.items():
        run = isolated("single_body:dense_solve", *arguments)
        matrix, peak = 16 * run["unknowns"] ** 2, run["peak_bytes"]
        rows.append([name, f"{run['unknowns']:,}", run["precision"], gigabytes(matrix), gigabytes(peak)])
        targets.append(at_most(f"{name}: 1.6 matrices + 0.4 GB", peak / 1e9, 1.6 * matrix / 1e9 + 0.4, " GB"))
    print_table(["Dense path", "Unknowns", "Factors", "Double-precision matrix", "Peak memory"], rows)
    print_targets(*targets)
