"""Faults of the network between Kafka and its clients, made by the kernel, packet by packet.

Each client runs under a group id of its own, by which nftables knows its connections.
"""

import re
import socket
import threading
import time
from contextlib import contextmanager
from functools import partial
from itertools import count

from streams import clock
from streams.kafka.group import SESSION_SECONDS
from tests.faults.namespaces import run
from tests.support.kafka import wait_until

TO_KAFKA, FROM_KAFKA = "ct direction original", "ct direction reply"
_SECONDS = 20
_SLOW_CLASS = 0x10001
_TABLE = """table ip chaos {
    chain marks { type filter hook output priority 0; }
    chain leaving { type filter hook postrouting priority 0; }
    chain arriving { type filter hook input priority 0; }
}"""


class Network:
    """Only for a process that has called `namespaces.isolate`."""

    def __init__(self, cluster):
        self._ports = ",".join(re.findall(r":(\d+)", cluster.address))
        self._groups = count(60_000)
        run("nft", _TABLE)
        run("setpriv", "--version")

    def new_host(self):
        """What to put before a command, so that faults can single it out."""
        group = next(self._groups)
        match = f"meta skgid {group} tcp dport {{ {self._ports} }}"
        run("nft", f"add rule chaos marks {match} ct mark set {group}")
        return ["setpriv", "--clear-groups", "--regid", str(group)]

    def dropping(self, hosts, which=""):
        # On arrival, because a sender would be told of a packet that is dropped as it leaves.
        return self._rule("arriving", hosts, f"{which} counter drop")

    @contextmanager
    def delaying(self, hosts):
        """Their packets share a slow line with a download. Not every kernel has netem."""
        with (
            _slow_line(),
            _download(),
            self._rule("leaving", hosts, "counter meta priority set 1:1"),
        ):
            yield

    @contextmanager
    def _rule(self, chain, hosts, rule):
        groups = ",".join(host[-1] for host in hosts)
        run("nft", f"add rule chaos {chain} ct mark {{ {groups} }} {rule}")
        try:
            yield
            assert "packets 0 " not in run("nft", f"list chain chaos {chain}"), "no packet was hit"
        finally:
            run("nft", f"flush chain chaos {chain}")


@contextmanager
def _slow_line():
    run("tc", "qdisc", "add", "dev", "lo", "root", "handle", "1:", "htb")
    try:
        run("tc", "class", "add", "dev", "lo", "classid", "1:1", "htb", "rate", "2mbit")
        yield
    finally:
        run("tc", "qdisc", "del", "dev", "lo", "root")


@contextmanager
def _download():
    """Keeps the slow line's queue full, and prints how long its own packets took."""
    delays, done = [], threading.Event()

    def send():
        while not done.is_set():
            sender.sendto(clock.now().to_bytes(8).ljust(8000), receiver.getsockname())

    def receive():
        while datagram := receiver.recv(8):
            delays.append(clock.now() - int.from_bytes(datagram))

    with (
        socket.socket(type=socket.SOCK_DGRAM) as sender,
        socket.socket(type=socket.SOCK_DGRAM) as receiver,
    ):
        receiver.bind(("127.0.0.1", 0))
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, _SLOW_CLASS)
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 100_000)
        sending, receiving = (threading.Thread(target=f, daemon=True) for f in (send, receive))
        sending.start()
        receiving.start()
        try:
            yield
        finally:
            done.set()
            sending.join()
            receiver.sendto(b"", receiver.getsockname())
            receiving.join()
    typical = sorted(delays)[len(delays) // 2]
    print(f"  packets took {typical} ms each way, and at most {max(delays)}")
    assert typical > 100, "the line was not slow"


def check_delay():
    with _slow_line():
        pass


def _for_a_while(trouble):
    with trouble:
        struck_at = clock.now()
        time.sleep(_SECONDS)
    return struck_at


def delay(rig, random):
    return _for_a_while(rig.network.delaying([each.host for each in rig.workers]))


def packet_loss(rig, random):
    """A fifth of every worker's packets, each way."""
    hosts = [each.host for each in rig.workers]
    return _for_a_while(rig.network.dropping(hosts, "numgen random mod 5 == 0"))


def cut(direction, rig, random):
    """The leader lives on and is replaced. What it had written arrives when the cut ends."""
    victim = rig.tracker()
    others = [worker for worker in rig.workers if worker is not victim]
    time.sleep(random.random())
    with rig.network.dropping([victim.host], direction):
        struck_at = clock.now()
        time.sleep(SESSION_SECONDS)
        wait_until(lambda: any(worker.metric("saiki_tracker_running") for worker in others))
        rig.wait_for_alert(clock.now())
        time.sleep(_SECONDS * random.random())
    return struck_at


FAULTS = {
    "delay": delay,
    "packet_loss": packet_loss,
    "cut_to_kafka": partial(cut, TO_KAFKA),
    "cut_from_kafka": partial(cut, FROM_KAFKA),
}
