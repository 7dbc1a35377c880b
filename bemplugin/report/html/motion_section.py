"""Trajectories: an animation, the paths, and histograms of position."""

from collections.abc import Iterator

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.report.axes import ChartAxis
from bemplugin.report.colours import LINES
from bemplugin.report.curves import Trace
from bemplugin.report.formatting import shortened, si
from bemplugin.report.html.animation import MOST_FRAMES, animation
from bemplugin.report.html.charts import line_chart, path_chart
from bemplugin.report.html.markup import Html, gallery, legend, note, tag
from bemplugin.report.substrate import layers_of
from bemplugin.results.archive import Archive
from bemplugin.results.trajectories import Glimpse, Track
from bemplugin.text import counted

_ROWS = 100_000  # that are read of each seed
_SEEDS = 8  # in the histograms
_PATH_POINTS = 3000  # of all bodies together
_BINS = 41


def _animation(archive: Archive, track: Track, whole: Glimpse) -> Iterator[Html]:
    outermost = {body["name"] for body in archive.info["mesh"]["bodies"] if not body["inside"]}
    surfaces = {name: surface for name, surface in reversed(archive.surfaces()) if name in outermost}
    size = min(surfaces[name].ball[1] for name in whole.bodies)
    # Frames between which a body moves more than its radius would show no motion, only jumps.
    lag = max(1, len(whole.times) // MOST_FRAMES)
    while (
        lag > 1 and np.median(np.linalg.norm(whole.positions[lag:] - whole.positions[:-lag], axis=2)) > size
    ):
        lag = 2 * lag // 3
    start = archive.glimpse(track, _ROWS, (lag + 1) * whole.stride * MOST_FRAMES)
    address = animation(start, surfaces, bool(layers_of(archive.info)))
    described = f"The first {si(start.times[-1], 's', 3)} of the motion"
    yield tag(
        "figure", Html(tag("img", src=address, alt=described, style="max-width:100%").removesuffix("</img>"))
    )
    yield note(f"{described}. The dark stripes turn with the bodies.")


def _histogram(axis: str, values: Reals) -> Html:
    """`values` is (frames, bodies)."""
    edges = np.histogram_bin_edges(values, _BINS, (values.min() - 1e-12, values.max() + 1e-12))
    shares = [100 * np.histogram(own, edges)[0] / len(own) for own in values.T]
    across = ChartAxis(axis, "m", edges.repeat(2)[1:-1])
    return line_chart(
        f"Time spent at each {axis}",
        "%",
        across,
        [Trace(c, s.repeat(2)) for c, s in zip(LINES, shares, strict=False)],
    )


def motion_section(
    archive: Archive, point: int, source: int, where: str, animated: bool = True
) -> Iterator[Html]:
    dynamics = archive.info["scenario"]["dynamics"]
    seeds = dynamics["seed"]
    found = {n: archive.glimpse(Track(point, source, n), _ROWS) for n in range(min(len(seeds), _SEEDS))}
    found = {n: each for n, each in found.items() if len(each.times) > 1}
    if not found:
        return
    seed, whole = next(iter(found.items()))
    yield tag("h3", "Motion", tag("small", f"{where}, seed {seeds[seed]}"))
    yield legend((colour, shortened(name)) for colour, name in zip(LINES, whole.bodies, strict=False))
    if animated and point % archive.info["steps"] == 0:  # the step whose surfaces are stored
        yield from _animation(archive, Track(point, source, seed), whole)
    kept = slice(None, None, -(-whole.positions[..., 0].size // _PATH_POINTS))
    paths, colours = whole.positions[kept].swapaxes(0, 1), np.resize(LINES, len(whole.bodies)).tolist()
    charts = [
        path_chart(f"Paths in {names}", names, colours, paths[..., axes])
        for names, axes in (("xy", [0, 1]), ("xz", [0, 2]))
    ]
    time = ChartAxis("t", "s", whole.times)
    charts.append(
        line_chart(
            "x against time",
            "m",
            time,
            [Trace(c, x) for c, x in zip(LINES, whole.positions[..., 0].T, strict=False)],
        )
    )
    pooled = np.concatenate([each.positions for each in found.values()])[:, : len(LINES)]
    yield gallery(
        charts
        + [_histogram(axis, pooled[..., n]) for n, axis in enumerate("xyz") if axis in dynamics["axes"]]
    )
    some = f"the first {len(LINES)} bodies in " * (len(whole.bodies) > len(LINES))
    yield note(
        f"The histograms count {some}{counted(len(pooled), 'frame')} of {counted(len(found), 'seed')}, "
        "from time 0. trajectory.csv has every frame."
    )
