"""How much memory the result of a run may take, and what the user is told if that is too little."""

import contextlib
import ctypes
import math
import os
import sys
from pathlib import Path
from typing import NamedTuple

from raytrace.engine.settings import TraceSettings
from raytrace.engine.tracers.fitting import GIGABYTE
from raytrace.errors import InputError

LINK_BYTES = 240  # at the peak: its record, its variables, and the steps from one to the other
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


class Room(NamedTuple):
    """A limit on the links and the paths of a result."""

    size: float  # bytes
    name: str  # as a message gives it
    remedy: str  # how to get more

    def check_links(self, transmitters: int, receivers: int) -> None:
        """Raises if the links alone would not fit."""
        size = transmitters * receivers * LINK_BYTES
        if size > self.size:
            raise InputError(
                f"the links of {transmitters:,} transmitters and {receivers:,} receivers need {in_gigabytes(size)}, "
                f"and do not fit in {self.name}. Use fewer transmitters, fewer receivers or a larger cell or step, "
                f"write a data set instead, or {self.remedy}."
            )


NO_LIMIT = Room(math.inf, "", "")


def machine_room() -> Room:
    """All that this process can have."""
    size = machine_bytes()
    return Room(size, f"this machine's {in_gigabytes(size)}", "use a machine with more memory")


def stated_room(settings: TraceSettings) -> Room:
    """For what the user did not ask for: `memory_gb`, or the machine's memory if that is less."""
    stated = Room(settings.memory_gb * GIGABYTE, f"memory_gb = {settings.memory_gb:g}", "raise memory_gb in [trace]")
    machine = machine_room()
    if machine.size < stated.size:
        return machine._replace(name=f"{machine.name}, which is less than {stated.name}")
    return stated


def asked_room(settings: TraceSettings) -> Room:
    """For what the user asked for. A default must not refuse what the machine can do."""
    return machine_room() if settings.memory_gb == TraceSettings.memory_gb else stated_room(settings)


def in_gigabytes(size: float) -> str:
    """Bytes as a message gives them."""
    gigabytes = size / GIGABYTE
    return f"{gigabytes:.3g} GB" if gigabytes < 100 else f"{gigabytes:,.0f} GB"


def machine_bytes() -> float:
    """Its physical memory, or the limit of a container or a batch job. Infinite if the system does not tell."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        is_known = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return kilobytes.value * 1024 if is_known else math.inf
    sizes = _group_limits()
    with contextlib.suppress(OSError, ValueError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min((size for size in sizes if size > 0), default=math.inf)


def _group_limits() -> list[int]:
    """Those of this process's Linux control groups and of the groups above them, in bytes."""
    files = []
    with contextlib.suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                if not controllers:  # version 2
                    files.append(_GROUPS / folder / "memory.max")
                elif "memory" in controllers.split(","):
                    files.append(_GROUPS / "memory" / folder / "memory.limit_in_bytes")
    limits = []
    for file in files:
        with contextlib.suppress(OSError, ValueError):  # it is missing, or says "max"
            limits.append(int(file.read_text()))
    return limits
