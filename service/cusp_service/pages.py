"""Serves the web application: the files of the folder web/, at the root."""

from pathlib import Path

from fastapi import FastAPI

_FOLDER = Path(__file__).with_name("web")


def add_pages(app: FastAPI) -> None:
    """The files are looked at only when no route matches. index.html states its own CSP."""
    app.frontend("/", directory=_FOLDER, fallback=None)
