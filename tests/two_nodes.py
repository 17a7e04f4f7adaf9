"""A cluster of two nodes on this machine, with sshd and, if asked, Slurm.

Each node has its own network, host name and System V IPC. One veth cable joins them, and nothing
leads outside. Files are shared, and with them the sockets of PostgreSQL and the private broker.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from real_stack import CUSP, Stack, send, until

NODES = ALPHA, BETA = "alpha", "beta"
SCRIPT = Path(__file__).parents[1] / "examples" / "worker.sbatch"
_ADDRESSES = {ALPHA: "10.213.0.1", BETA: "10.213.0.2"}
_NAMESPACES = ("--net", "--uts", "--ipc", "--mount")
_SSHD = """
HostKey {folder}/key
AuthorizedKeysFile {folder}/key.pub
StrictModes no
PasswordAuthentication no
PidFile none
SetEnv HOME={folder} XDG_CACHE_HOME={cache}
"""
_SSH = """
IdentityFile {folder}/key
UserKnownHostsFile {folder}/known_hosts
KexAlgorithms curve25519-sha256
BatchMode yes
"""
_SLURM = """
ClusterName=test
SlurmctldHost=alpha
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1024
SlurmdParameters=config_overrides
NodeName=alpha CPUs=2 RealMemory=16384 State=IDLE
NodeName=beta CPUs=6 RealMemory=16384 State=IDLE
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def _need(*programs):
    if missing := [name for name in programs if not shutil.which(name)]:
        pytest.skip(f"needs {', '.join(missing)}")


class TwoNodes:
    """Skips the test where the machine cannot make them."""

    def __init__(self):
        _need("ip", "unshare", "nsenter", "ssh", "sshd")
        if os.geteuid() != 0 or subprocess.call(["unshare", *_NAMESPACES, "true"]):
            pytest.skip("needs root, and the right to make namespaces")
        self.folder = Path(tempfile.mkdtemp(prefix="cusp-nodes-"))
        self._daemons = Stack(self.folder)
        self._holders = {}
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    def _start(self):
        folder = self.folder
        subprocess.check_call(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / "key"])
        names = "".join(f"{address} {name}\n" for name, address in _ADDRESSES.items())
        cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        (folder / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
        (folder / "known_hosts").write_text(f"* {(folder / 'key.pub').read_text()}")
        (folder / "sshd_config").write_text(_SSHD.format(folder=folder, cache=cache))
        (folder / "ssh_config").write_text(_SSH.format(folder=folder))
        for name in NODES:
            holder = self._daemons.start_program(["unshare", *_NAMESPACES, "sleep", "infinity"])
            until(lambda pid=holder.pid: psutil.Process(pid).name() == "sleep")
            self._holders[name] = holder.pid
        cable = ("eth0", "type", "veth", "peer", "name", "eth0", "netns", self._holders[BETA])
        self.run(ALPHA, "ip", "link", "add", *cable)
        for name in NODES:
            setup = f"""
                hostname {name}
                mount --bind {folder}/hosts /etc/hosts
                mount --bind {folder}/ssh_config /etc/ssh/ssh_config
                mkdir -p /run/sshd
                ip address add {_ADDRESSES[name]}/24 dev eth0
                ip link set lo up
                ip link set eth0 up
            """
            self.run(name, "sh", "-ec", setup)
            self.boot(name)

    def on(self, name, *words):
        """A command, as run on a node."""
        return ["nsenter", f"--target={self._holders[name]}", *_NAMESPACES, *map(str, words)]

    def run(self, name, *words, **options):
        return subprocess.check_output(self.on(name, *words), text=True, **options)

    def processes(self, name):
        """All that run on a node."""
        network, found = Path(f"/proc/{self._holders[name]}/ns/net").readlink(), []
        for process in psutil.process_iter():
            with suppress(OSError):
                if Path(f"/proc/{process.pid}/ns/net").readlink() == network:
                    found.append(process)
        return [process for process in found if process.pid != self._holders[name]]

    def ranks(self, name, job_id=""):
        found = []
        for process in self.processes(name):
            with suppress(psutil.Error):
                words = process.cmdline()
                if words[:1] == [sys.executable] and words[4:5] == ["cusp_engine"]:
                    found += [process] * (job_id in " ".join(words))
        return found

    def boot(self, name):
        """Let a node take logins."""
        sshd = (shutil.which("sshd"), "-D", "-e", "-f", self.folder / "sshd_config")
        process = self._daemons.start_program(self.on(name, *sshd))
        until(lambda: "listening" in process.log.read_text())

    def crash(self, name):
        """End all its processes."""
        while left := self.processes(name):
            for process in left:
                send(process, signal.SIGKILL)

    def plug(self, name, connected):
        self.run(name, "ip", "link", "set", "eth0", "up" if connected else "down")

    def start_worker(self, stack, hosts, *words, **settings):
        """Start a worker on the first node, with this text as its host file."""
        (path := stack.folder / "hosts").write_text(hosts)
        command = self.on(ALPHA, *CUSP, "worker", *words)
        return stack.start_program(
            command, launcher="hostfile", hostfile=path, cores="", **settings
        )

    def start_slurm(self, *lines):
        """With 2 CPUs on the first node and 6 on the second, and these lines in slurm.conf."""
        _need("slurmctld", "slurmd", "munged", "sbatch")
        folder, daemons = self.folder, self._daemons
        (folder / "slurm.conf").write_text(_SLURM.format(folder=folder) + "\n".join(lines) + "\n")
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        daemons.environment["SLURM_CONF"] = str(folder / "slurm.conf")
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        daemons.start_program(
            ["munged", "-F", "--force", f"--socket={folder}/munge.socket", *files]
        )
        until((folder / "munge.socket").exists)
        daemons.start_program(self.on(ALPHA, "slurmctld", "-D"))
        for name in NODES:
            daemons.start_program(self.on(name, "slurmd", "-D"))
        until(lambda: self.slurm("sinfo", "-h", "--format=%t %D").strip() == "idle 2", pause=0.5)

    def slurm(self, *words):
        return self.run(ALPHA, *words, env=self._daemons.environment)

    def sbatch(self, stack, *options, **variables):
        """Submit the manual's script for a stack, and return the allocation's id."""
        environment = stack.environment | variables | {"CUSP_CORES": ""}
        environment["SLURM_CONF"] = str(self.folder / "slurm.conf")
        environment["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        words = ("sbatch", "--parsable", f"--chdir={stack.folder}", *options, SCRIPT)
        return self.run(ALPHA, *words, env=environment).strip()

    def close(self):
        for name in self._holders:
            self.crash(name)
        self._daemons.close()
        shutil.rmtree(self.folder)
