"""The API reads on one machine what a worker wrote on another."""

import os
import shutil
from pathlib import Path

import pytest

from cusp_schema.protocol import EVENTS_FILE, Progress
from cusp_store.files import LOG_FILE, JobFiles

EVENT = Progress(kind="note", message="started", seconds=0)


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """Follows nfs(5) at its worst: a folder's new names show only once that folder is opened."""
    server, client = tmp_path / "server", tmp_path / "client"
    client.mkdir()
    writer, real_open = JobFiles(server), os.open
    writer.make_folder("job", 1)
    (writer.folder("job", 1) / LOG_FILE).write_text("finished")
    (writer.folder("job", 1) / EVENTS_FILE).write_text(f"{EVENT.model_dump_json()}\n")

    def open_and_revalidate(path, *arguments, **options):
        descriptor = real_open(path, *arguments, **options)
        if Path(path).is_relative_to(client):
            for entry in (server / Path(path).relative_to(client)).iterdir():
                if entry.is_dir():
                    Path(path, entry.name).mkdir(exist_ok=True)
                else:
                    shutil.copy(entry, path)
        return descriptor

    monkeypatch.setattr(os, "open", open_and_revalidate)
    return JobFiles(client)


def test_the_files_of_a_job_that_was_asked_for_while_queued_are_listed(reader):
    assert reader.names("job", 1) == [EVENTS_FILE, LOG_FILE]


def test_its_log_is_read(reader):
    assert b"".join(reader.log("job", 1)) == b"finished"


def test_its_progress_is_read(reader):
    assert [event for _, event in reader.progress("job", 1)] == [EVENT]
