"""What the kernel says of a process, and tables."""

import os
from pathlib import Path

NODES = ["ekf", "map_server", "amcl", "planner", "controller", "navigator", "watchdog"]


def megabytes(pid: int, figure: str) -> float:
    """`Rss` counts shared libraries in full, and `Pss` divides them among their users."""
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith(f"{figure}:"))


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def heading(*columns: str) -> None:
    print()
    row(*columns)
    print("|" + "---|" * len(columns))
