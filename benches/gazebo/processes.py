"""Starts and ends the processes of a run, and keeps their traffic on this machine."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

HERE = Path(__file__).resolve().parent
# How long a process has to end by itself, s.
GRACE = 6.0


def isolated_command(*extra: str) -> list[str]:
    """The command that repeats this one in namespaces of its own."""
    return [str(HERE / "isolated"), sys.executable, str(HERE), *sys.argv[1:], *extra]


def isolate() -> None:
    """Starts this program again in namespaces of its own, unless it is in them already."""
    if not os.environ.get("FERRONAV_GAZEBO_ISOLATED"):
        command = isolated_command()
        os.execv(command[0], command)


@contextlib.contextmanager
def running(
    command: Sequence[str], environment: Mapping[str, str], log: Path, descriptors: Sequence[int] = ()
) -> Iterator[subprocess.Popen[bytes]]:
    """Runs a command in a process group of its own, of which nothing outlives the block."""
    with log.open("w") as file:
        process = subprocess.Popen(
            command, env=environment, pass_fds=descriptors, stdout=file, stderr=file, start_new_session=True
        )
    try:
        yield process
    finally:
        try:
            process.send_signal(signal.SIGINT)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(GRACE)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
