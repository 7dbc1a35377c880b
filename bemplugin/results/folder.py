"""An output folder: one run at a time, earlier results set aside whole, other files left alone."""

import itertools
import logging
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from bemplugin.errors import InputError
from bemplugin.results.access import locked
from bemplugin.results.file_names import ALWAYS_WRITTEN, PRIVATE, RESULT_FILES, RESULT_FOLDERS
from bemplugin.results.store import DamagedStore, PointStore
from bemplugin.results.written import LIST, WrittenFiles, digest, in_order, stored_run

_log = logging.getLogger("bemplugin")


def _stores_in(folder: Path) -> list[Path]:
    return sorted((folder / PRIVATE).glob("points-*"))


def _holds_a_run(folder: Path) -> bool:
    marks = (folder / LIST, folder / PRIVATE / "leaving")
    return bool(_stores_in(folder) or any(map(os.path.exists, marks)) or stored_run(folder))


def refuse_to_replace(folder: Path, names: Iterable[str]) -> None:
    """Stop before any work is done if someone else's file has one of these names."""
    if present := [name for name in names if os.path.lexists(folder / name)]:
        listed = WrittenFiles(folder).digests
        if foreign := [name for name in present if name not in listed]:
            raise InputError(
                f"{folder} holds {foreign[0]}, which bemplugin has no record of writing and could replace. "
                "Move it, or choose another output folder."
            )


def _next_subfolder(folder: Path, stem: str) -> Path:
    taken = [path.name.removeprefix(f"{stem}-") for path in folder.glob(f"{stem}-*")]
    last = max((int(number) for number in taken if number.isdecimal()), default=0)
    names = (folder / f"{stem}-{number}" for number in itertools.count(last + 1))
    return next(name for name in names if not os.path.lexists(name))


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).rename(target / name)


def _set_aside(folder: Path) -> Path:
    """Gather a run out of sight and rename it in one step, so that a kill cannot leave it in halves."""
    leaving, written = folder / PRIVATE / "leaving", WrittenFiles(folder)
    leaving.mkdir(exist_ok=True)
    private = [f"{PRIVATE}/{path.name}" for path in _stores_in(folder)] + [LIST] * (folder / LIST).exists()
    _move(written.names() + private, folder, leaving)
    written.drop_emptied_folders(written.names())
    return leaving.rename(_next_subfolder(folder, "earlier"))


def _clear_for(folder: Path, identity: str, store: Path, overwrite: bool) -> None:
    if (folder / PRIVATE / "leaving").exists():
        _log.info("Moved the earlier results to %s.", _set_aside(folder))
    written = WrittenFiles(folder)
    if overwrite:
        written.delete(written.names())
        for path in _stores_in(folder)[::-1]:  # a write-ahead log before its database
            path.unlink()
    elif (written.names() or _stores_in(folder)) and not store.exists():
        cause = "The scenario, its files or bemplugin changed"
        if (stored_run(folder) or {}).get("study") == identity:
            cause = f"The stored points in {folder / PRIVATE} were deleted, so they are solved again"
        _log.info(
            "%s: moved the earlier results to %s (--overwrite discards them instead).",
            cause,
            _set_aside(folder),
        )


def _open_store(folder: Path, path: Path) -> PointStore:
    try:
        with closing(PointStore(path)) as store:
            store.drop_damaged()
    except DamagedStore:
        _log.warning("The stored points are damaged: moved them to %s to start again.", _set_aside(folder))
    WrittenFiles(folder).save()
    return PointStore(path)


@contextmanager
def open_folder(
    folder: Path | None, identity: str, overwrite: bool = False, names: Iterable[str] = ALWAYS_WRITTEN
) -> Iterator[PointStore]:
    """Hold the folder, and give the points that it already has of the study with this identity.

    `names` are the files that the study is going to write.
    """
    if folder is None:
        with closing(PointStore()) as store:
            yield store
        return
    if not _holds_a_run(folder):
        refuse_to_replace(folder, RESULT_FILES + RESULT_FOLDERS)
    with locked(folder):
        refuse_to_replace(folder, names)
        path = folder / PRIVATE / f"points-{identity}.sqlite"
        shutil.rmtree(folder / PRIVATE / "staging", ignore_errors=True)
        _clear_for(folder, identity, path, overwrite)
        store = _open_store(folder, path)
        try:
            yield store
        finally:
            empty = False
            with suppress(OSError):
                empty = not store.finished()
            store.close()
            if empty and not WrittenFiles(folder).names():
                path.unlink(missing_ok=True)


def discard(folder: Path, top: str) -> None:
    """Delete a result file, or the results in a subfolder."""
    written = WrittenFiles(folder)
    written.delete(written.names(top))


def _make_way(folder: Path, names: Iterable[str], written: WrittenFiles) -> None:
    """Whatever has one of these names and is not as a run left it holds someone's work."""
    tops = {name.partition("/")[0] for name in names if "/" in name}
    others = [top for top in tops if (folder / top).is_symlink() or (folder / top).is_file()]
    others += [
        name
        for name in names
        if name.partition("/")[0] not in others
        and os.path.lexists(folder / name)
        and not written.untouched(name)
    ]
    if others:
        kept = _next_subfolder(folder, "kept")
        _move(others, folder, kept)
        which = others[0] + (f" and {len(others) - 1:,} more" if len(others) > 1 else "")
        _log.warning(
            "%s: not as bemplugin wrote it, so it was moved to %s rather than replaced.", which, kept
        )


def _put_in_place(staging: Path, folder: Path) -> None:
    files = (path for path in staging.rglob("*") if path.is_file())
    new = {path.relative_to(staging).as_posix(): digest(path) for path in files}
    written = WrittenFiles(folder)
    _make_way(folder, new, written)
    tops = {name.partition("/")[0] for name in new}
    written.delete([name for top in tops for name in written.names(top) if name not in new])
    # Listed first under both digests, so that after a kill each file is known, whether old or new.
    for name, value in new.items():
        written.digests[name] = [*written.digests.get(name, []), value]
    written.save()
    for name in sorted(new, key=in_order):
        (folder / name).parent.mkdir(exist_ok=True)
        (staging / name).replace(folder / name)
        written.digests[name] = [new[name]]
    written.save()


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A place to write results, from which each moves into `folder` once all are complete."""
    staging = folder / PRIVATE / "staging"
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    try:
        yield staging
        _put_in_place(staging, folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
