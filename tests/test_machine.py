"""The cores and the memory that a run may use, on imitated /proc and /sys trees."""

import os
from types import SimpleNamespace

import psutil
import pytest

import splitcore as sc
from splitcore import control_groups, machine

GB = 10**9
CORES, FREE = 64, 500 * GB
V1_UNLIMITED = 9223372036854771712


def mount(folder, kind, options, top="/"):
    return f"33 32 0:30 {top} {folder} rw,nosuid shared:9 - {kind} cgroup rw,{options}\n"


def v1_mounts(top="/"):
    names = ["cpuset", "cpu,cpuacct", "memory"]
    return "".join(mount(f"/sys/fs/cgroup/{name}", "cgroup", name, top) for name in names)


def v1_groups(group):
    return f"5:cpuset:/\n4:memory:{group}\n3:cpu,cpuacct:{group}\n1:name=systemd:/\n0::/\n"


V2_MOUNT = mount("/sys/fs/cgroup", "cgroup2", "nsdelegate")


def v1_quota(quota):
    return {"cpu.cfs_quota_us": quota, "cpu.cfs_period_us": 100000}


def v1_memory(limit, programs, cache=0, tmpfs=0):
    """The lines without `total_` leave out the groups below, which here hold everything."""
    lines = "cache 0\nactive_file 0\ninactive_file 0\n"
    lines += f"total_cache {cache + tmpfs}\ntotal_active_file {cache // 4}\ntotal_inactive_file {3 * cache // 4}"
    return {"memory.limit_in_bytes": limit, "memory.usage_in_bytes": programs + cache + tmpfs, "memory.stat": lines}


def v2_memory(limit, programs, cache=0, tmpfs=0):
    lines = f"anon {programs}\nfile {cache + tmpfs}\nactive_file {cache // 4}\ninactive_file {3 * cache // 4}"
    return {"memory.max": limit, "memory.current": programs + cache + tmpfs, "memory.stat": lines}


@pytest.fixture
def imitate(tmp_path, monkeypatch):
    """A large machine. Call this with the texts of /proc/self, and the files of folders under /sys/fs/cgroup."""
    monkeypatch.setattr(control_groups, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(CORES), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=FREE))
    monkeypatch.delattr(psutil.Process, "rlimit", raising=False)

    def write(groups, mounts, folders):
        (tmp_path / "proc/self").mkdir(parents=True)
        (tmp_path / "proc/self/cgroup").write_text(groups)
        others = b"21 1 8:1 / / rw - ext4 /dev/sda1 rw\n22 21 8:2 / /media/cl\xe9 rw - vfat /dev/sdb1 rw\n"
        (tmp_path / "proc/self/mountinfo").write_bytes(others + mounts.encode())
        for name, files in folders.items():
            folder = tmp_path / "sys/fs/cgroup" / name
            folder.mkdir(parents=True, exist_ok=True)
            for file, text in files.items():
                (folder / file).write_text(f"{text}\n")

    return write


QUOTAS = {
    "v2 container": ("0::/\n", V2_MOUNT, {"": {"cpu.max": "250000 100000"}}, 3),
    "v2 parent slice": (
        "0::/user.slice/run.scope\n",
        V2_MOUNT,
        {"user.slice": {"cpu.max": "200000 50000"}, "user.slice/run.scope": {"cpu.max": "max 100000"}},
        4,
    ),
    "v2 least of several": (
        "0::/a/b/c\n",
        V2_MOUNT,
        {"a": {"cpu.max": "800000 100000"}, "a/b": {"cpu.max": "500000 100000"}, "a/d": {"cpu.max": "1000 100000"}},
        5,
    ),
    "v2 share of a core": ("0::/\n", V2_MOUNT, {"": {"cpu.max": "10000 100000"}}, 1),
    "v2 more than there is": ("0::/\n", V2_MOUNT, {"": {"cpu.max": "9000000 100000"}}, CORES),
    "v2 outside the namespace": ("0::/../other\n", V2_MOUNT, {"": {"cpu.max": "100000 100000"}}, CORES),
    "v1 parent": (
        v1_groups("/slurm/job_7"),
        v1_mounts(),
        {"cpu,cpuacct/slurm": v1_quota(600000), "cpu,cpuacct/slurm/job_7": v1_quota(-1)},
        6,
    ),
    "v1 container": (v1_groups("/docker/f00"), v1_mounts("/docker/f00"), {"cpu,cpuacct": v1_quota(200000)}, 2),
    "v1 group within a container": (
        v1_groups("/docker/f00/job"),
        v1_mounts("/docker/f00"),
        {"cpu,cpuacct": v1_quota(-1), "cpu,cpuacct/job": v1_quota(300000)},
        3,
    ),
    "v1 escaped name": (v1_groups(r"/a\x2db"), v1_mounts(r"/a\134x2db"), {"cpu,cpuacct": v1_quota(700000)}, 7),
    "v1 no quota": (v1_groups("/"), v1_mounts(), {"cpu,cpuacct": v1_quota(-1)}, CORES),
}


@pytest.mark.parametrize("groups, mounts, folders, cores", QUOTAS.values(), ids=QUOTAS)
def test_the_tightest_quota_above_the_process_limits_its_cores(imitate, groups, mounts, folders, cores):
    imitate(groups, mounts, folders)
    assert machine.usable_cores() == machine.thread_count(1000) == cores


@pytest.mark.parametrize(
    "job, parent, left",
    [
        pytest.param((8 * GB, 5 * GB), (None, 90 * GB), 3 * GB, id="others in the group"),
        pytest.param((8 * GB, 1 * GB), (20 * GB, 18 * GB), 2 * GB, id="others in the parent"),
        pytest.param((8 * GB, 2 * GB, 6 * GB), (None, 0), 6 * GB, id="page cache is given back"),
        pytest.param((8 * GB, 2 * GB, 2 * GB, 4 * GB), (None, 0), 2 * GB, id="tmpfs is not"),
        pytest.param((8 * GB, 9 * GB), (None, 0), 0, id="over the limit"),
        pytest.param((None, 5 * GB), (None, 5 * GB), FREE, id="no limit"),
    ],
)
@pytest.mark.parametrize("layout", ["v1", "v2"])
def test_available_memory_is_what_the_fullest_group_has_left(imitate, layout, job, parent, left):
    groups = {"slice": parent, "slice/job": job}
    if layout == "v1":
        folders = {f"memory/{name}": v1_memory(limit or V1_UNLIMITED, *use) for name, (limit, *use) in groups.items()}
        imitate(v1_groups("/slice/job"), v1_mounts() + mount("/sys/fs/cgroup/unified", "cgroup2", "x"), folders)
    else:
        folders = {name: v2_memory(limit or "max", *use) for name, (limit, *use) in groups.items()}
        imitate("0::/slice/job\n", V2_MOUNT, folders)
    assert machine.available_memory() == left


def test_a_limit_holds_even_where_the_usage_is_hidden(imitate):
    imitate("0::/\n", V2_MOUNT, {"": {"memory.max": 80 * GB}})
    assert machine.available_memory() == pytest.approx(80 * GB - psutil.Process().memory_info().rss, abs=1e7)


def test_a_system_without_control_groups_has_the_whole_machine(imitate):
    assert (machine.usable_cores(), machine.available_memory()) == (CORES, FREE)


def test_a_run_is_refused_when_others_in_its_group_hold_the_memory(imitate):
    imitate("0::/\n", V2_MOUNT, {"": v2_memory(80 * GB, 80 * GB - 10**6)})
    with pytest.raises(sc.InputError, match="1 MB is available"):
        sc.solve(sc.equation("gpe", beta=1), sc.Grid((512, 400), 8), 1, t_end=0.1, dt=0.1)
