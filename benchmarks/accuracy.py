"""Errors against multipole theory: draws a figure of docs/accuracy.md and prints its table."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from accuracy_cases import (
    QUANTITIES,
    Case,
    absolute_errors,
    dimer,
    random_dimer,
    reference,
    relative_errors,
    solved,
)
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from measuring import print_table

IMAGES = Path(__file__).parents[1] / "docs" / "images"
TOLERANCE = 5e-3
SEEDS = range(30)
ROUNDING = 1e-12  # an error below this is that of a value which is zero by construction


def _sphere(epsilon: complex | str, k: float) -> Case:
    return Case([(1.0, epsilon, [0.0, 0.0, 0.0])], k)


def _draw(axes: Axes, title: str, label: str, places: Sequence[float], errors: Sequence[np.ndarray]) -> None:
    for n, (name, curve) in enumerate(zip(QUANTITIES, np.transpose(errors), strict=True)):
        if curve.max() > ROUNDING:
            axes.loglog(
                places,
                np.where(curve > ROUNDING, curve, np.nan),
                f"C{n}{'os^d'[n]}-",
                label=name,
                markersize=4,
            )
    axes.set(title=title, xlabel=label)


def _cells(errors: np.ndarray) -> list[str]:
    return [f"{error:.1e}" if error > ROUNDING else "–" for error in errors]


def panels(figure: Figure) -> None:
    case, rows = _sphere(4 + 1j, 1.0), []
    want, plots = reference(case, 12), iter(figure.subplots(1, 4, sharey=True))
    for order, kind in (1, "flat"), (2, "curved"):
        runs = [solved(case, 1.2 / divisions, order) for divisions in (2, 3, 4, 6, 8)]
        counts = [run["panels"][0] for run in runs]
        for route in "overlap", "lorentz":
            errors = [relative_errors(case, run[route], want) for run in runs]
            _draw(axes := next(plots), f"{kind}, {route}", "panels", counts, errors)
            axes.set_xticks([100, 300, 1000], ["100", "300", "1000"])
            axes.tick_params(which="minor", labelbottom=False)
            slope = -2 * np.polyfit(np.log(counts[-3:]), np.log(np.array(errors)[-3:, 1]), 1)[0]
            rows.append([kind, route, counts[-2], *_cells(errors[-2]), f"{slope:.1f}"])
    print_table(["Panels", "Route", "Count", *QUANTITIES, "Order of the force"], rows)


def gap(figure: Figure) -> None:
    kinds = (
        ("glass", 2.25, 1.0, (1, 0.3, 0.1, 0.03, 0.01)),
        ("metal", -10 + 1.2j, 0.5, (1, 0.3, 0.1, 0.05, 0.02)),
    )
    rows = []
    for axes, (name, epsilon, k, gaps) in zip(figure.subplots(1, 2, sharey=True), kinds, strict=True):
        errors = []
        for width in gaps:
            case, lmax = dimer(epsilon, width, k), min(70, round(8 + 9 / width**0.5))
            run, want = solved(case), reference(case, lmax)
            errors.append(relative_errors(case, run["lorentz"], want))
            unsettled = relative_errors(case, reference(case, round(0.8 * lmax)), want).max()
            rows.append([name, width, run["panels"][0], *_cells(errors[-1]), lmax, f"{unsettled:.0e}"])
        _draw(axes, f"{name}, ε = {epsilon:g}, kR = {k:g}", "gap / R", gaps, errors)
    print_table(["Material", "Gap / R", "Panels a sphere", *QUANTITIES, "lmax", "Change from 0.8 lmax"], rows)


def frequency(figure: Figure) -> None:
    sizes, rows = (1e-4, 1e-3, 1e-2, 0.1, 0.3, 1, 3, 10), []
    for axes, epsilon in zip(figure.subplots(1, 3, sharey=True), (2.25, 2.25 + 1j, "pec"), strict=True):
        errors = []
        for k in sizes:
            case = _sphere(epsilon, k)
            run = solved(case, min(0.3, 0.6 / k) if k < 5 else 0.12)
            errors.append(relative_errors(case, run["lorentz"], reference(case, round(6 + 2 * k))))
            if k in (1e-4, 1, 10):
                rows.append([str(epsilon).strip("()"), k, run["panels"][0], *_cells(errors[-1])])
        _draw(axes, "PEC" if epsilon == "pec" else f"ε = {epsilon:g}", "kR", sizes, errors)
    print_table(["ε", "kR", "Panels", *QUANTITIES], rows)


def estimates(figure: Figure) -> None:
    true, estimated, worst, unsettled = [], [], [], []
    for case in map(random_dimer, SEEDS):
        run, want = solved(case, tolerance=TOLERANCE), reference(case, 36)
        true.append(absolute_errors(run["lorentz"], want))
        estimated.append(run["estimates"])
        worst.append(relative_errors(case, run["lorentz"], want))
        unsettled.append(relative_errors(case, reference(case, 30), want).max())
    rows, units = [], ("W", "N", "N m")
    for n, axes in enumerate(figure.subplots(1, 3)):
        errors, guesses = np.array(true)[:, n], np.array(estimated)[:, n]
        counted = guesses > 0  # a lossless body absorbs exactly nothing
        ratios, span = errors[counted] / guesses[counted], np.array([guesses[counted].min(), guesses.max()])
        axes.loglog(guesses[counted], errors[counted], f"C{n}o", markersize=4)
        axes.loglog(span, span, "k-", label="true = estimate", linewidth=0.8)
        axes.loglog(span, 3 * span, "k--", label="true = 3 × estimate", linewidth=0.8)
        axes.set(title=f"{QUANTITIES[n]} ({units[n]})", xlabel="estimated error")
        covered = (~counted | (errors <= 3 * guesses)).all(axis=1)[counted.any(axis=1)]
        figures = f"{ratios.max():.2f}", f"{np.median(1 / ratios):.1f}", f"{np.max(worst, axis=0)[n]:.1e}"
        rows.append([QUANTITIES[n], f"{covered.sum()} of {len(covered)}", *figures])
    figure.supylabel("true error")
    heading = [
        "Dimers within 3 × estimate",
        "Largest true / estimate",
        "Median overshoot",
        "Largest true error",
    ]
    print_table(["Quantity", *heading], rows)
    print(f"From lmax 30 to 36 the reference changes by at most {max(unsettled):.0e}.")


def main() -> None:
    figures = {function.__name__: function for function in (panels, gap, frequency, estimates)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=figures)
    name, figure = parser.parse_args().figure, Figure(figsize=(10, 3.6), layout="constrained")
    figures[name](figure)
    figure.supylabel(figure.get_supylabel() or "relative error")
    entries = {}
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        entries |= {line.get_label(): line for line in axes.get_legend_handles_labels()[0]}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(IMAGES / f"accuracy-{name}.png", dpi=110)


if __name__ == "__main__":
    main()
