"""The limits of control groups, in file trees as Linux shows them."""

import pytest

from absqopt.limits import cgroup_limits

NO_LIMIT_IN_V1 = 9223372036854771712
TREES = {
    "a job step under Slurm": (
        "0::/system.slice/job_7/step_0/task_0",
        {
            "system.slice/memory.max": "max",
            "system.slice/job_7/memory.max": 4000,
            "system.slice/job_7/step_0/memory.max": 5000,
            "system.slice/job_7/step_0/task_0/memory.max": "max",
            "system.slice/job_8/memory.max": 1000,
        },
    ),
    "version 1": (
        "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n1:name=systemd:/other\n0::/",
        {
            "memory/memory.limit_in_bytes": NO_LIMIT_IN_V1,
            "memory/slurm/job_7/memory.limit_in_bytes": 4000,
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_LIMIT_IN_V1,
            "memory/other/memory.limit_in_bytes": 1000,
        },
    ),
    "a container": ("0::/", {"memory.max": 4000}),
    "a container in version 1": ("9:memory:/docker/0a1b", {"memory/memory.limit_in_bytes": 4000}),
    "without /proc": (None, {"memory.max": 4000}),
}


@pytest.mark.parametrize("name", TREES)
def test_the_least_limit_above_the_process_counts(name, tmp_path):
    groups, limits = TREES[name]
    files = {f"sys/fs/cgroup/{path}": limit for path, limit in limits.items()}
    for path, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{text}\n")
    assert min(cgroup_limits(tmp_path)) == 4000


def test_a_system_without_control_groups(tmp_path):
    assert not list(cgroup_limits(tmp_path))
