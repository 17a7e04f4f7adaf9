"""The cache of atoms and kernels saves work, and is never a cause of failure."""

import re
import subprocess
import sys

import numpy as np
import pytest

from cusp_engine.support.cache import cached
from cusp_host.machine import usable_cores

MAKER = """
import sys, time
import numpy as np
from cusp_engine.support.cache import cached

def make():
    print("made")
    time.sleep(0.5)
    return {"values": np.arange(100_000.0)}

print("ready", flush=True)
sys.stdin.read()
assert (cached("entry", 1, make)["values"] == np.arange(100_000.0)).all()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CUSP_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def was_made(key=1):
    """Asks for an entry, checks it, and tells whether it had to be made."""
    calls = []

    def make():
        calls.append(key)
        return {"values": np.arange(1000.0) * key}

    assert (cached("entry", key, make)["values"] == np.arange(1000.0) * key).all()
    return bool(calls)


def test_an_entry_is_made_once_for_each_key():
    assert [was_made(key) for key in (1, 1, 2, 2, 1)] == [True, False, True, False, False]


DAMAGE = {
    "empty": lambda _: b"",
    "cut": lambda whole: whole[: len(whole) // 2],
    "text": lambda _: b"no archive",
    "one-bit": lambda whole: whole[:4000] + bytes([whole[4000] ^ 1]) + whole[4001:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_made_again(folder, damage):
    was_made()
    (entry,) = folder.glob("*.npz")
    entry.write_bytes(DAMAGE[damage](entry.read_bytes()))
    assert [was_made(), was_made()] == [True, False]


def test_without_a_writable_folder_the_entry_is_made_every_time(folder):
    folder.write_text("A file in the folder's place stops even root.")
    assert [was_made(), was_made()] == [True, True]


def test_a_maker_that_fails_leaves_nothing_in_the_way(folder):
    with pytest.raises(ZeroDivisionError):
        cached("entry", 1, lambda: 1 / 0)
    assert was_made()
    assert not list(folder.glob("*.draft"))


def test_of_processes_that_ask_at_once_one_makes_the_entry():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    makers = [subprocess.Popen([sys.executable, "-c", MAKER], **pipes) for _ in range(3)]
    assert [maker.stdout.readline() for maker in makers] == ["ready\n"] * 3
    for maker in makers:
        maker.stdin.close()
    assert sorted(maker.stdout.read() for maker in makers) == ["", "", "made\n"]
    assert [maker.wait() for maker in makers] == [0, 0, 0]


@pytest.mark.slow
def test_the_first_run_shows_its_progress_also_to_a_process_that_waits():
    command = [sys.executable, "-uc", "from cusp_engine import kernels; kernels.load(print)"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as first:
        assert "This happens once" in first.stdout.readline()
        second = subprocess.run(command, capture_output=True, text=True, check=True)
        last = first.stdout.readlines()[-1]
    done, total, cores = map(int, re.findall(r"\d+", last))
    assert (done, cores) == (total, min(usable_cores(), total))
    assert re.search(rf"Compiled \d+ of {total} kernels", second.stdout)
    assert subprocess.run(command, capture_output=True, check=True).stdout == b""
