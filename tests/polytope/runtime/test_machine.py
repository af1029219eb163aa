"""The default limits, from mock files of a container."""

import psutil
import pytest

from polytope.runtime import machine

MB = 2**20


def mock_root(root, groups, files):
    for name, text in {
        "proc/self/cgroup": groups,
        **{f"sys/fs/cgroup/{k}": v for k, v in files.items()},
    }.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


@pytest.mark.parametrize(
    ("groups", "files", "environment", "megabytes"),
    [
        ("0::/", {"memory.max": 300 * MB}, {}, 300),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 200 * MB, "c/memory.max": MB}, {}, 200),
        ("0::/a", {"a/memory.max": 200 * MB, "a/memory.high": 150 * MB}, {}, 150),
        ("4:memory:/a\n3:cpu:/b", {"memory/a/memory.limit_in_bytes": 100 * MB}, {}, 100),
        ("4:memory:/docker/unseen", {"memory/memory.limit_in_bytes": 100 * MB}, {}, 100),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 9223372036854771712}, {}, None),
        ("0::/", {"memory.max": 300 * MB}, {"SLURM_MEM_PER_NODE": "250"}, 250),
        ("", {}, {"SLURM_MEM_PER_CPU": "50", "SLURM_CPUS_ON_NODE": "3"}, 150),
        ("nonsense", {"memory.max": ""}, {"SLURM_MEM_PER_NODE": "0"}, None),
    ],
)
def test_the_least_limit_of_memory_counts(tmp_path, groups, files, environment, megabytes):
    expected = megabytes * MB if megabytes else psutil.virtual_memory().total
    assert machine.usable_memory(mock_root(tmp_path, groups, files), environment) == expected


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/a", {"cpu.max": "250000 100000", "a/cpu.max": "max 100000"}, 3),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": 50000, "cpu/cpu.cfs_period_us": 100000}, 1),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 8),
    ],
)
def test_a_quota_of_processor_time_limits_the_threads(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(machine, "_assigned_cores", lambda: 8)
    assert machine.usable_cores(mock_root(tmp_path, groups, files), {}) == cores


@pytest.mark.parametrize(
    ("environment", "cores"),
    [
        ({"SLURM_CPUS_PER_TASK": "1"}, 1),
        ({"SLURM_CPUS_PER_TASK": "2", "SLURM_CPUS_ON_NODE": "6"}, 2),
        ({"SLURM_CPUS_ON_NODE": "6"}, 6),
        ({"SLURM_CPUS_PER_TASK": "64"}, 8),
        ({"SLURM_CPUS_PER_TASK": "many"}, 8),
    ],
)
def test_slurm_limits_the_threads(tmp_path, monkeypatch, environment, cores):
    monkeypatch.setattr(machine, "_assigned_cores", lambda: 8)
    assert machine.usable_cores(tmp_path, environment) == cores
