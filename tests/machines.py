"""Machines for a test: network namespaces, each with one cable, which leads to this machine."""

import os
import secrets
import shutil
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from signal import SIGKILL

import pytest


def ip(*arguments):
    return subprocess.run(["ip", *arguments], check=True, capture_output=True, text=True).stdout


class Machine:
    def __init__(self, name):
        self.name = name

    def command(self, *arguments):
        return ["ip", "netns", "exec", self.name, *arguments]

    def pids(self):
        return [int(pid) for pid in ip("netns", "pids", self.name).split()]

    def signal(self, number):
        """To all its processes, also to one that is born meanwhile."""
        told = set()
        while pids := set(self.pids()) - told:
            for pid in pids:
                with suppress(ProcessLookupError):
                    os.kill(pid, number)
            told |= pids


def _unused_network():
    """From the range that is set aside for tests of networks, 198.18.0.0/15."""
    for _ in range(20):
        network = f"198.18.{secrets.randbelow(256)}"
        routes = ip("route", "show", "table", "all", "root", f"{network}.0/24")
        routes += ip("route", "show", "table", "all", "match", f"{network}.0/24")
        if all(line.startswith("default") for line in routes.splitlines()):
            return network
    return pytest.skip("this machine uses the addresses of 198.18.0.0/16 itself")


@contextmanager
def network_of(count):
    """Yields the address at which they all reach this machine, and the machines."""
    if not shutil.which("ip"):
        pytest.skip("needs ip, of iproute2, which .ci/run installs")
    network = _unused_network()
    hub = f"{network}.1"
    machines = [Machine(f"rime{secrets.token_hex(4)}") for _ in range(count)]
    with ExitStack() as stack:
        for number, machine in enumerate(machines, start=2):
            name = machine.name
            address = f"{network}.{number}"
            try:
                ip("netns", "add", name)
                stack.callback(ip, "netns", "delete", name)
                ip("link", "add", name, "type", "veth", "peer", "name", "eth0", "netns", name)
                stack.callback(ip, "link", "delete", name)
                ip("netns", "exec", name, "true")
            except subprocess.CalledProcessError as error:
                pytest.skip(f"network namespaces are not allowed here: {error.stderr.strip()}")
            stack.callback(machine.signal, SIGKILL)
            ip("address", "add", hub, "peer", address, "dev", name)
            ip("link", "set", name, "up")
            ip("-n", name, "address", "add", address, "peer", hub, "dev", "eth0")
            ip("-n", name, "link", "set", "eth0", "up")
            ip("-n", name, "link", "set", "lo", "up")
        yield hub, machines
