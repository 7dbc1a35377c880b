"""Errors against independent methods: draws a figure of docs/accuracy.md and prints its table."""

import argparse
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from accuracy_cases import (
    QUANTITIES,
    SHAPES,
    absolute_errors,
    over_stacks,
    random_case,
    relative_errors,
    scales,
    shape,
    solved,
    spheres,
    uneven_ball,
)
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from measuring import print_table

IMAGES = Path(__file__).parents[1] / "docs" / "images"
SEEDS = range(300, 360)
CONTRASTS = {
    "Faint, ε = 1.001": 1.001,
    "Glass, ε = 2.25": 2.25,
    "Silicon, ε = 12 + 0.1i": 12 + 0.1j,
    "Metal, ε = −10 + i": -10 + 1j,
    "pec": "pec",
}
ROUNDING = 1e-12  # an error below this is that of a value which is zero by construction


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
    return [f"{error:.0e}" if error > ROUNDING else "–" for error in errors]


def degrees(figure: Figure) -> None:
    rows, plots = [], figure.subplots(1, 2, sharey=True)
    for degree in range(1, 7):
        sizes = [size for size in (1.0, 0.7, 0.5, 0.35, 0.25, 0.18) if size > 0.115 * degree]
        cases = [spheres([uneven_ball(epsilon=4 + 1j, size=size, degree=degree)], 2.0, 14) for size in sizes]
        runs = [solved(case) for case in cases]
        worst = [
            [relative_errors(case, run[route]).max() for case, run in zip(cases, runs, strict=True)]
            for route in (0, 1)
        ]
        for axes, errors, route in zip(plots, worst, ("overlap", "lorentz"), strict=True):
            axes.loglog(
                [run.unknowns for run in runs],
                errors,
                f"C{degree - 1}o-",
                label=f"degree {degree}",
                markersize=4,
            )
            axes.set(title=route, xlabel="unknowns")
        rows.append([degree, runs[-1].panels, f"{runs[-1].unknowns:,}", *_cells(np.array(worst)[:, -1])])
    print_table(["Degree", "Panels", "Unknowns", "overlap", "lorentz"], rows)


def shapes(_: Figure) -> None:
    rows = []
    for name in SHAPES:
        run = solved(case := shape(name))
        estimate = (run.estimates / scales(case)).max()
        figures = _cells(np.append(relative_errors(case, run.lorentz), estimate))
        rows.append([name, f"{run.unknowns:,}", *figures, *_cells(relative_errors(case, run.overlap)[1:2])])
    print_table(["Body", "Unknowns", *QUANTITIES, "Estimate", "Force by overlap"], rows)


def stacks(_: Figure) -> None:
    rows = []
    for about, case in over_stacks().items():
        run = solved(case)
        errors = np.append(relative_errors(case, run.lorentz), (run.estimates / scales(case)).max())
        rows.append([re.split(r" \(|: ", about)[0], *_cells(errors)])
    print_table(["Case", *QUANTITIES, "Estimate"], rows)


def gap(figure: Figure) -> None:
    kinds = (
        ("glass", 2.25, 1.0, (1, 0.3, 0.1, 0.03, 0.01)),
        ("metal", -10 + 1.2j, 0.5, (1, 0.3, 0.1, 0.05, 0.02)),
    )
    rows = []
    for axes, (name, epsilon, k, gaps) in zip(figure.subplots(1, 2, sharey=True), kinds, strict=True):
        errors = []
        for width in gaps:
            bodies = [
                uneven_ball(str(x), epsilon=epsilon, position=[x * (1 + width / 2), 0, 0]) for x in (-1, 1)
            ]
            run = solved(case := spheres(bodies, k, min(70, round(8 + 9 / width**0.5))))
            errors.append(relative_errors(case, run.lorentz))
            rows.append([name, width, f"{run.unknowns:,}", *_cells(errors[-1])])
        _draw(axes, f"{name}, ε = {epsilon:g}, kR = {k:g}", "gap / R", gaps, errors)
    print_table(["Material", "Gap / R", "Unknowns", *QUANTITIES], rows)


def frequency(figure: Figure) -> None:
    sizes, rows = (1e-4, 1e-3, 1e-2, 0.1, 0.3, 1, 3, 8), []
    for axes, epsilon in zip(figure.subplots(1, 3, sharey=True), (2.25, 2.25 + 1j, "pec"), strict=True):
        errors = []
        for k in sizes:
            run = solved(case := spheres([uneven_ball(epsilon=epsilon)], k, round(6 + 2 * k)))
            errors.append(relative_errors(case, run.lorentz))
            if k in (1e-4, 0.1, 8):
                rows.append([str(epsilon).strip("()"), k, f"{run.unknowns:,}", *_cells(errors[-1])])
            if epsilon != 2.25 + 1j and k < 0.1:  # its true torque is zero, and |F|R goes as (kR)⁴
                errors[-1][2] = 0
        _draw(axes, "PEC" if epsilon == "pec" else f"ε = {epsilon:g}", "kR", sizes, errors)
    print_table(["ε", "kR", "Unknowns", *QUANTITIES], rows)


def trust(_: Figure) -> None:
    sizes, rows = (1e-3, 0.1, 1, 3), []
    for label, epsilon in CONTRASTS.items():
        rows.append([label])
        for k in sizes:
            run = solved(case := spheres([uneven_ball(epsilon=epsilon)], k, round(6 + 4 * k)))
            forces = np.array([relative_errors(case, route)[1] for route in (run.lorentz, run.overlap)])
            rows[-1].append(" / ".join(_cells(forces)))
    print_table(["Sphere", *(f"kR = {k:g}" for k in sizes)], rows)


def estimates(figure: Figure) -> None:
    axes, by_family = figure.subplots(), defaultdict(list)
    for family, case in map(random_case, SEEDS):
        run = solved(case)
        counted = run.estimates > 0  # a lossless body absorbs exactly nothing
        by_family[family].append(
            np.array([absolute_errors(run.lorentz, case.truth), run.estimates])[:, counted]
            / scales(case)[counted]
        )
    rows = []
    for family, cases in [
        *by_family.items(),
        ("all", [each for part in by_family.values() for each in part]),
    ]:
        (true, estimated), worst = np.hstack(cases), np.array([(each[0] / each[1]).max() for each in cases])
        if family != "all":
            axes.loglog(estimated, true, "o", label=family, markersize=3)
        rows.append(
            [
                family,
                len(cases),
                (worst <= 1).sum(),
                f"{worst.max():.2f}",
                f"{np.median(estimated / true):.1f}",
            ]
        )
    span = np.array([estimated.min(), estimated.max()])
    axes.loglog(span, span, "k-", label="true = estimate", linewidth=0.8)
    axes.loglog(span, 3 * span, "k--", label="true = 3 × estimate", linewidth=0.8)
    axes.set(xlabel="estimated relative error")
    figure.supylabel("true relative error")
    print_table(
        ["Family", "Cases", "Wholly within the estimate", "Largest true / estimate", "Median overshoot"], rows
    )


def main() -> None:
    figures = {
        function.__name__: function
        for function in (degrees, shapes, stacks, gap, frequency, trust, estimates)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=figures)
    name, figure = parser.parse_args().figure, Figure(figsize=(10, 3.6), layout="constrained")
    figures[name](figure)
    if not figure.axes:
        return
    figure.supylabel(figure.get_supylabel() or "relative error")
    entries = {}
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        entries |= {line.get_label(): line for line in axes.get_legend_handles_labels()[0]}
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=7, frameon=False, fontsize="small"
    )
    figure.savefig(IMAGES / f"accuracy-{name}.png", dpi=110)


if __name__ == "__main__":
    main()
