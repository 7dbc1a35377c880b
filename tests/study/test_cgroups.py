"""Memory limits, read from a made-up /proc and /sys."""

import pytest

from bemplugin.study.setup import machine
from bemplugin.study.setup.cgroups import memory_limits

V2 = "30 20 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw"
V1 = "40 36 0:36 {} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory"
CPU = "37 36 0:33 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu"
NONE = 9223372036854771712


@pytest.mark.parametrize(
    ("groups", "mounts", "files", "tightest"),
    [
        ("0::/job/step", V2, {"job/step/memory.max": "max", "job/memory.max": 4000, "b/memory.max": 1}, 4000),
        ("0::/job/step", V2, {"job/step/memory.max": 3000, "job/memory.max": 4000}, 3000),
        ("0::/", V2, {"memory.max": 2000}, 2000),
        ("0::/job", "", {"job/memory.max": 2000}, 2000),
        ("0::/job", V2.replace("cgroup rw s", "cgroup/a\\040b rw s"), {"a b/job/memory.max": 7000}, 7000),
        (
            "5:cpu:/other\n4:memory:/slurm/job\n0::/",
            f"{CPU}\n{V1.format('/')}",
            {
                "memory/memory.limit_in_bytes": NONE,
                "memory/slurm/job/memory.limit_in_bytes": 5000,
                "memory/other/memory.limit_in_bytes": 1,
            },
            5000,
        ),
        ("4:memory:/docker/a", V1.format("/docker/a"), {"memory/memory.limit_in_bytes": 6000}, 6000),
        ("0::/job", V2, {"job/memory.max": "max"}, None),
        ("", "", {}, None),
    ],
)
def test_the_tightest_limit_above_the_process(tmp_path, groups, mounts, files, tightest):
    contents = {f"sys/fs/cgroup/{name}": limit for name, limit in files.items()}
    for name, content in (contents | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert min(memory_limits(tmp_path), default=None) == tightest


def test_a_jobs_limit_binds_on_a_larger_machine(monkeypatch):
    monkeypatch.setattr(machine, "memory_limits", lambda: [2e9, 1e9])
    assert machine.usable_bytes() == pytest.approx(0.85e9)
