"""Taking every trajectory of a study to its end, from wherever an earlier run left it."""

import logging
import time
from collections.abc import Collection
from contextlib import closing
from typing import Any

from bemplugin.results.messages import MergedMessages, describe
from bemplugin.results.store import PointStore
from bemplugin.results.trajectories import TrackLabels, Trajectories
from bemplugin.study.motion.tracks import Job, Tracker
from bemplugin.study.plan import Plan

_REPORT_SECONDS = 20

_log = logging.getLogger("bemplugin")


def open_trajectories(plan: Plan, store: PointStore) -> Trajectories:
    """Beside the stored points, under a name that is set aside or discarded with theirs."""
    dynamics, sources = plan.scenario.dynamics, [source.name for source in plan.scenario.sources]
    assert dynamics
    labels = TrackLabels(
        len(plan.points),
        sources,
        list(dynamics.seed),
        list(dynamics.bodies),
        dynamics.frames,
        dynamics.step * dynamics.every,
    )
    return Trajectories(labels, store.path and store.path.with_name(f"{store.path.stem}-legs.sqlite"))


def travel(
    plan: Plan, stored: Trajectories, tracker: Tracker, failed: Collection[int], warnings: MergedMessages
) -> dict[str, Any]:
    """For all but the `failed` points. Returns what run.json says of them."""
    labels, jobs, done = stored.labels, list[Job](), 0
    tracks = [track for track in labels.tracks() if track.point not in failed]
    for track in tracks:
        bookmark = stored.bookmark(track)
        done += (frames := bookmark.frames if bookmark else 0)
        jobs += [(track, bookmark)] * (frames < labels.frames)
    reused, total, stopped, reported = done, len(tracks) * labels.frames, [], time.monotonic()
    if reused:
        _log.info("Reusing %s of %s frames of the trajectories.", f"{reused:,}", f"{total:,}")
    with closing(tracker(plan, jobs)) as outcomes:
        for (track, _), leg in outcomes:
            if isinstance(leg, Exception):
                _log.debug("A trajectory stopped.", exc_info=leg)
                source, seed = labels.sources[track.source], labels.seeds[track.seed]
                message = f"the trajectory under {source!r} with seed {seed} stopped: {describe(leg)}"
                stopped.append({"point": track.point, "source": source, "seed": seed, "message": message})
                continue
            stored.add(track, leg)
            done += len(leg.values)
            if time.monotonic() - reported > _REPORT_SECONDS:
                _log.info("Trajectories: %s of %s frames.", f"{done:,}", f"{total:,}")
                reported = time.monotonic()
    for track in tracks:
        for message in dict.fromkeys(each for leg in stored.legs(track) for each in leg.warnings):
            warnings.add(message, track.point)
    return {"count": len(tracks), "frames": labels.frames, "frames_reused": reused, "stopped": stopped}
