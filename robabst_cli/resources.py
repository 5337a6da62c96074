"""The cores and memory that this process may really use, control groups included."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

from robabst_cli.errors import LimitError

CGROUP_ROOT = Path("/sys/fs/cgroup")
CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")

_most_cores: int | None = None


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def _numbers(path: Path) -> list[int]:
    return [int(word) for word in _text(path).split() if word.isdigit()]


def _field(path: Path, name: str) -> int | None:
    for words in map(str.split, _text(path).splitlines()):
        if words[:1] == [name]:
            return int(words[1])
    return None


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it, in either version."""
    for line in _text(CGROUP_MEMBERSHIP).splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            for each in (group, *group.parents):
                yield CGROUP_ROOT / controllers / each


def limit_cores(most: int | None) -> None:
    """Bounds all work that would take every core, such as compiling."""
    global _most_cores
    _most_cores = most


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1, *filter(None, [_most_cores])]
    for group in _control_groups("cpu"):
        quota = _numbers(group / "cpu.max") or (
            _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        )
        if len(quota) == 2:
            limits.append(math.ceil(quota[0] / quota[1]))
    return max(1, min(limits))


def physical_memory() -> int:
    with contextlib.suppress(ValueError, OSError, AttributeError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return 2**62


def available_memory() -> int:
    """Bytes that can still be taken without swapping or meeting a limit."""
    limits = [physical_memory()]
    if (kilobytes := _field(Path("/proc/meminfo"), "MemAvailable:")) is not None:
        limits.append(kilobytes * 1024)
    for group in _control_groups("memory"):
        # Past memory.high a process is not killed, but slowed almost to a halt.
        names = ("memory.max", "memory.high", "memory.limit_in_bytes")
        limit = sorted(number for name in names for number in _numbers(group / name))
        # Cached files count as use too, but the kernel gives them back.
        stat = group / "memory.stat"
        if limit:
            limits.append(limit[0] - (_field(stat, "anon") or _field(stat, "total_rss") or 0))
    with contextlib.suppress(ImportError):
        import resource

        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        if address_space != resource.RLIM_INFINITY:
            used = _field(Path("/proc/self/status"), "VmSize:") or 0
            limits.append(address_space - used * 1024)
    return max(0, min(limits))


def release_freed_memory() -> None:
    """glibc keeps what threads have freed, and would not lend it to large arrays that follow."""
    import ctypes

    with contextlib.suppress(AttributeError, OSError, TypeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)


def format_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


def require_memory(needed: int, what: str, advice: str) -> None:
    """Refuses work that cannot fit, before it starts."""
    available = available_memory()
    if needed > available:
        raise LimitError(
            f"{what} needs about {format_bytes(needed)} of memory, "
            f"and {format_bytes(available)} is available. {advice}"
        )
