"""A loopback and a mount table for this process and its children alone.

Whatever a fault does to them goes with the last process, and never touches the machine's own.
"""

import ctypes
import os
import shutil
import subprocess

from deploy.kafka.local_kafka import POM, maven_jars

_NEW_MOUNTS, _NEW_NETWORK = 0x20000, 0x40000000


class Unavailable(Exception):
    """A tool, a privilege or a part of the kernel is missing."""


def run(*command):
    if not shutil.which(command[0]):
        raise Unavailable(f"{command[0]} is not installed")
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if result.returncode:
        raise Unavailable(f"{command[0]} failed: {result.stderr.strip()}")
    return result.stdout


def isolate():
    """Call it before any thread is started."""
    run("ip", "-V")
    maven_jars(POM)  # Nothing can be downloaded afterwards.
    unshare = getattr(ctypes.CDLL(None, use_errno=True), "unshare", None)
    if not unshare or unshare(_NEW_MOUNTS | _NEW_NETWORK):
        raise Unavailable(f"they need Linux and root ({os.strerror(ctypes.get_errno())})")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    subprocess.run(["mount", "--make-rprivate", "/"], check=True)
