"""The memory limits that Linux control groups put on this process, as a container or a batch job does."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []


def _own_groups(root: Path) -> dict[str, PurePosixPath]:
    """By type of file system. Version 2 has one hierarchy, which names no controller."""
    groups = {}
    for line in _lines(root / "proc/self/cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    return groups


def _mounts(root: Path) -> list[tuple[str, str, str]]:
    """Each hierarchy's type, the group that is its top, and where that is mounted."""
    mounts = []
    for line in _lines(root / "proc/self/mountinfo"):
        own, _, shared = (part.split() for part in line.partition(" - "))
        if len(own) < 5 or len(shared) < 3:
            continue
        if shared[0] == "cgroup2" or (shared[0] == "cgroup" and "memory" in shared[2].split(",")):
            top, folder = (re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), x) for x in own[3:5])
            mounts.append((shared[0], top, folder))
    return mounts or [("cgroup2", "/", "/sys/fs/cgroup"), ("cgroup", "/", "/sys/fs/cgroup/memory")]


def memory_limits(root: Path = Path("/")) -> Iterator[int]:
    """In bytes: that of the process's own group and of each above it, since every one of them binds."""
    groups = _own_groups(root)
    for kind, top, folder in _mounts(root):
        group = groups.get(kind, PurePosixPath(top))
        below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        for level in (below, *below.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                yield int((root / folder.lstrip("/") / level / _LIMIT_FILES[kind]).read_text())
