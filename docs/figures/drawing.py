"""What the figure scripts share. Each takes a folder for its results, and `--redraw` to reuse them."""

import argparse
from pathlib import Path

import xarray
from matplotlib.figure import Figure

import bemplugin

IMAGES = Path(__file__).parents[1] / "images"


def solved(name: str, scenario: bemplugin.Scenario | None = None) -> bemplugin.Results:
    """The results of the shipped scenario of this name, or of the one given."""
    parser = argparse.ArgumentParser(description="Draw one page's figures into docs/images.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figure-results"))
    parser.add_argument("--redraw", action="store_true", help="use the folder's results where it has them")
    options = parser.parse_args()
    folder = options.folder / name
    if options.redraw and (folder / "results.nc").exists():
        return bemplugin.load(folder)
    return bemplugin.run(scenario or name, folder)


def loads(results: bemplugin.Results, body: str, method: str = "lorentz") -> xarray.Dataset:
    return results.pft.sel({"body": body, "method": method})


def panels(count: int) -> Figure:
    figure = Figure(figsize=(max(6.4, 4.2 * count), 3.8), layout="constrained")
    for axes in figure.subplots(1, count, squeeze=False)[0]:
        axes.grid(alpha=0.3)
    return figure


def save(figure: Figure, name: str, legend: str = "best") -> None:
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small", loc=legend)
    figure.savefig(IMAGES / f"{name}.png", dpi=110)
