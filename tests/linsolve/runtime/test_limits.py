"""Free memory and threads under mock trees of control groups."""

from types import SimpleNamespace

import pytest

from sinkeq.linsolve import InputError
from sinkeq.linsolve.mpi import hosts
from sinkeq.linsolve.runtime import cgroups, cores, memory
from sinkeq.linsolve.runtime.threads import thread_count

GB = 10**9
JOB, STEP, TASK = "slurm/job_7", "slurm/job_7/step_0", "slurm/job_7/step_0/task_1"


class Tree:
    """A host of 64 cores with 100 GB free, on which this process is in the group `TASK`."""

    def __init__(self, folder, version):
        self.folder, self.old = folder, version == 1
        self.mount(f"/{TASK}", "/")
        for group in ("", "slurm", JOB, STEP, TASK):
            self.memory(group)
            self.cpu(group)

    def mount(self, own, root):
        top = str(self.folder / "control groups").replace(" ", r"\040")
        groups, mounts = [f"0::{own}"], [f"{root} {top} rw shared:9 - cgroup2 cgroup2 rw"]
        if self.old:  # As is usual, an idle version 2 is mounted too.
            groups = ["0::/"]
            mounts = [f"/ {top}/unified rw - cgroup2 cgroup2 rw"]
            for names in ("cpuset", "cpu,cpuacct", "memory"):
                groups.append(f"{len(groups)}:{names}:{own}")
                mounts.append(f"{root} {top}/{names} rw - cgroup cgroup rw,{names}")
        mounts = [f"30 20 0:9 {mount}" for mount in ["/ / rw - ext4 /dev/sda rw", *mounts]]
        (self.folder / "cgroup").write_text("\n".join(groups))
        (self.folder / "mountinfo").write_text("\n".join(mounts))

    def write(self, controller, group, **files):
        folder = self.folder / "control groups" / (controller if self.old else "") / group
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / f"{controller.partition(',')[0]}.{name}").write_text(f"{text}\n")

    def memory(self, group, limit=None, private=0, mapped=0, cached=0, tmpfs=0):
        used = (private + mapped + cached + tmpfs) * GB
        counts = {"active_file": mapped, "inactive_file": cached, "shmem": tmpfs}
        if self.old:  # Only the totals count a group's children.
            counts = dict.fromkeys(counts, 0) | {f"total_{k}": v for k, v in counts.items()}
            files = {"limit_in_bytes": limit * GB if limit else 2**63 - 4096, "use_hierarchy": 1}
            files["usage_in_bytes"] = used
        else:
            files = {"max": limit * GB if limit else "max", "high": "max", "current": used}
        lines = "\n".join(f"{name} {count * GB}" for name, count in counts.items())
        self.write("memory", group, stat=lines, **files)

    def cpu(self, group, quota=None):
        time = quota and int(quota * 50_000)
        if self.old:
            self.write("cpu,cpuacct", group, cfs_quota_us=time or -1, cfs_period_us=50_000)
        else:
            self.write("cpu", group, max=f"{time or 'max'} 50000")


@pytest.fixture(params=[1, 2], ids=["v1", "v2"])
def tree(request, tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_SELF", tmp_path)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=100 * GB))
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(64)), raising=False)
    return Tree(tmp_path, request.param)


def test_with_no_limit_the_host_decides(tree):
    assert (memory.available_bytes(), thread_count()) == (100 * GB, 64)


def test_the_tightest_parent_decides_and_other_processes_count(tree):
    tree.memory(TASK, 20, private=1)
    tree.memory(STEP, 12, private=3)
    tree.memory(JOB, 16, private=9)
    assert memory.available_bytes() == 7 * GB
    with pytest.raises(InputError, match="needs 8 GB but 7 GB is free"):
        memory.require_memory(8 * GB, "this", "do less")
    tree.memory(JOB, 16, private=17)
    assert memory.available_bytes() == 0


def test_the_pages_of_files_are_free_but_those_of_a_tmpfs_are_not(tree):
    tree.memory(JOB, 16, private=2, mapped=8, cached=5, tmpfs=1)
    assert memory.available_bytes() == 13 * GB


def test_a_limit_above_what_the_host_has_gives_nothing(tree):
    tree.memory(JOB, 500)
    tree.cpu(JOB, 128)
    assert (memory.available_bytes(), thread_count()) == (100 * GB, 64)


@pytest.mark.parametrize("tree", [2], indirect=True)
def test_a_throttle_is_a_limit(tree):
    tree.memory(JOB, 16, private=2)
    tree.write("memory", JOB, high=10 * GB)
    assert memory.available_bytes() == 8 * GB


@pytest.mark.parametrize("tree", [1], indirect=True)
def test_a_hidden_parent_counts_and_one_outside_the_hierarchy_does_not(tree):
    tree.write("memory", TASK, stat=f"hierarchical_memory_limit {6 * GB}")
    tree.memory(JOB, 1)
    tree.write("memory", JOB, use_hierarchy=0)
    assert memory.available_bytes() == 6 * GB


@pytest.mark.parametrize(
    ("own", "root"),
    [("/", "/"), ("/docker/f00", "/docker/f00"), ("/docker/f00", "/"), ("/../other", "/")],
)
def test_a_container_sees_its_group_at_the_top(tree, own, root):
    tree.mount(own, root)
    tree.memory("", 4, private=1)
    tree.cpu("", 2)
    assert (memory.available_bytes(), thread_count()) == (3 * GB, 2)


@pytest.mark.parametrize(("quota", "threads"), [(0.2, 1), (2.5, 3), (4, 4)])
def test_threads_follow_the_smallest_quota(tree, quota, threads, monkeypatch):
    tree.cpu(TASK, 8)
    tree.cpu(JOB, quota)
    assert thread_count() == cores.core_count() == threads
    monkeypatch.setenv("SINKEQ_THREADS", "9")
    assert thread_count() == 9


@pytest.mark.parametrize("text", [None, "", "nonsense\n1:memory\n - cgroup\n0::"])
def test_files_that_are_absent_or_strange_set_no_limit(tree, text):
    for path in [path for path in tree.folder.rglob("*") if path.is_file()]:
        path.unlink() if text is None else path.write_text(text)
    assert (memory.available_bytes(), thread_count()) == (100 * GB, 64)


def portion(near, far=0, keep=lambda owners: owners):
    """This rank's, beside others on this host that share the pools in `keep`, and on another."""

    def allgather(own):
        host, allowed, owners = own
        return [own, *[(host, allowed, keep(owners))] * near, *[("far", allowed, owners)] * far]

    return hosts.Portion(SimpleNamespace(allgather=allgather))


def test_ranks_divide_only_what_they_share(tree):
    tree.memory(JOB, 40)
    tree.cpu(JOB, 24)
    in_one_job, in_four_containers = portion(3, far=4), portion(3, keep=lambda _: {"host"})
    for ranks, free, threads in (in_one_job, 10, 6), (in_four_containers, 25, 16):
        with ranks.memory(), ranks.threads():
            assert memory.available_bytes() == pytest.approx(free * GB, rel=0.01)
            assert thread_count() == threads
    assert memory.available_bytes() == 40 * GB


def test_a_slow_rank_keeps_its_part_and_spends_it(tree, monkeypatch):
    tree.memory(JOB, 40)
    with portion(3).memory():
        tree.memory(JOB, 40, private=27)
        assert memory.available_bytes() == pytest.approx(10 * GB, rel=0.01)
        before = memory.private_bytes()
        monkeypatch.setattr(memory, "private_bytes", lambda: before + 4 * GB)
        assert memory.available_bytes() == pytest.approx(6 * GB, rel=0.01)
