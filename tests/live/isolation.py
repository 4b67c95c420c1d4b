"""Network and mount namespaces of a test's own, which need no privileges and end with their processes."""

import os
import subprocess
import sys

import pytest

UNSHARE = ["unshare", "--user", "--map-root-user", "--net", "--mount"]
PROBE = "ip link add one type veth peer name two && mount -t tmpfs none /tmp"


def is_isolated(request):
    """True inside the namespaces. Outside, it runs the calling test again in them, and returns False."""
    if os.environ.get("FERRONAV_ISOLATED"):
        run("ip link set lo up")
        return True
    probe = subprocess.run(["env", *UNSHARE, "sh", "-c", PROBE], capture_output=True, text=True, check=False)
    if probe.returncode:
        pytest.skip(f"this machine gives the test no namespaces: {probe.stderr.strip()}")
    # Only the outer run may repeat it, as that is the one whose summary is seen.
    test = [sys.executable, "-m", "pytest", "-q", "-p", "no:rerunfailures", f"{request.node.path}::{request.node.name}"]
    # Shared memory would join what the network namespaces keep apart.
    environment = os.environ | {"FERRONAV_ISOLATED": "1", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    done = subprocess.run(UNSHARE + test, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return False


def run(line, wrapper=()):
    """Runs a line of shell, and returns what it prints."""
    return subprocess.check_output([*wrapper, "sh", "-ec", line], text=True)
