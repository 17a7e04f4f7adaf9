"""One definition gives both clients ordinary methods, for people and for type checkers."""

import gc
import inspect
import subprocess
import sys
import typing

import pytest
from known_molecules import ROOT
from made_up_answers import DETAIL

from cusp_client import AsyncClient, AsyncJobHandle, Client, JobHandle, Result

TYPED_PROGRAM = """
from typing import assert_type
from cusp_client import *

assert_type(Client().submit("a.xyz", accuracy="tight"), JobHandle)
assert_type(Client().job("a").wait(5, progress=False), Result)
Client().compute("a.xyz", acuracy="tight")  # type: ignore[call-arg]
Client().compute("a.xyz", charge="one")  # type: ignore[arg-type]

async def main() -> None:
    assert_type(await AsyncClient().submit_study("a.xyz", charge=[0, 1]), AsyncStudyHandle)
    assert_type(await AsyncClient().job("a").log(), str)
    AsyncClient().workers()  # type: ignore[unused-coroutine]
"""


def test_help_shows_what_a_call_gives():
    for client, handle in ((Client, JobHandle), (AsyncClient, AsyncJobHandle)):
        assert inspect.signature(client.submit).return_annotation == handle.__name__
        assert typing.get_type_hints(client.submit)["return"] is handle
        assert inspect.signature(handle.wait).return_annotation is Result
        assert client.submit.__doc__.startswith("Queue a molecule")
        assert client.submit.__qualname__ == f"{client.__name__}.submit"
    assert inspect.iscoroutinefunction(AsyncClient.compute)
    assert not inspect.iscoroutinefunction(Client.compute)


def test_a_subclass_may_override_a_method(scripted):
    class Tagging(Client):
        def submit(self, source, **options):
            return super().submit(source, tags=["mine"], **options)

    server = scripted((202, DETAIL))
    assert Tagging(server.url).submit("He 0 0 0").id == "abc123"
    assert b'"tags":["mine"]' in server.requests[0].body


def test_a_handle_outlives_its_client(scripted):
    job = Client(scripted((200, DETAIL)).url).job("abc123")
    gc.collect()
    assert job.status().name == "water"


@pytest.mark.slow
def test_a_type_checker_knows_each_argument_and_outcome(tmp_path):
    (program := tmp_path / "program.py").write_text(TYPED_PROGRAM)
    command = [sys.executable, "-m", "mypy", "--cache-dir", tmp_path / "cache", program]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout
