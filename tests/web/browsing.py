"""Debian's Chromium, and what the tests of the pages do with it again and again."""

import re
import shutil

from playwright.sync_api import expect

from real_stack import PATIENCE, until
from servers import require

MARKUP = '<img src=x onerror="window.injected=1"><b>bold</b> & co'
WATER_FILE = "3\nwater\nO 0 0 0\nH 0 0.7573 0.5864\nH 0 -0.7573 0.5864\n"
HYDROGEN_FILE = "2\nhydrogen\nH 0 0 0\nH 0 0 0.74\n"
# WebGL in software, for machines without a graphics card.
_FLAGS = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-gpu-compositing"]

expect.set_options(timeout=PATIENCE * 1000)


def launch(playwright):
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    require(path, "Chromium on the PATH")
    return playwright.chromium.launch(executable_path=path, args=_FLAGS)


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def choose_files(page, files):
    """Give the submit page files, by name and content."""
    with page.expect_file_chooser() as chooser:
        button(page, "Choose files").click()
    chooser.value.set_files(
        [
            {"name": name, "mimeType": "", "buffer": c.encode() if isinstance(c, str) else c}
            for name, c in files.items()
        ]
    )


def download(page, name):
    """The suggested name and the content of what a button downloads."""
    with page.expect_download() as started:
        button(page, name).click()
    return started.value.suggested_filename, started.value.path().read_bytes()


def shown_id(page, kind):
    """The id in the address, once it is that of a job or of a study."""
    expect(page).to_have_url(re.compile(rf"#/{kind}/\w+$"))
    return page.url.rpartition("/")[2]


def leave_queued(page):
    """Have the submit page use a queue that no worker serves."""
    page.get_by_text("spin, numerics, resources").click()
    page.get_by_label("Queue").fill("nobody")


def column(region, number):
    """The cells of a table's column, counted from 1."""
    return region.locator(f"tbody td:nth-child({number})")


_PIXELS = """() => {
  const view = document.querySelector(".stage canvas");
  if (!view?.width) return null;
  const { width, height } = view;
  const copy = new OffscreenCanvas(width, height).getContext("2d");
  copy.drawImage(view, 0, 0);
  const { data } = copy.getImageData(0, 0, width, height);
  const found = { count: 0, x: 0, y: 0 };
  for (let index = 0; index < data.length; index += 4) {
    const [r, g, b] = [data[index], data[index + 1], data[index + 2]];
    if (!(%s)) continue;
    found.count += 1;
    found.x += ((index / 4) %% width) / width;
    found.y += Math.floor(index / 4 / width) / height;
  }
  return found.count > 50 ? { ...found, x: found.x / found.count, y: found.y / found.count } : null;
}"""
_COLOURS = {
    "red": "r > 120 && g < 40 && b < 40",
    "blue": "b > 120 && b > r + 60 && b > g + 40",
    "orange": "r > 150 && g > 70 && r > g + 55 && g > b + 35",
    "green": "g > 90 && g > r + 60 && g > b + 15",
    "grey": "r > 40 && r < 200 && r === g && g === b",
}


def pixels(page, colour):
    """How many pixels of the 3D view have a colour, and their centre as shares of its size."""
    return page.evaluate(_PIXELS % _COLOURS[colour])


def drawn(page, colour):
    return until(lambda: pixels(page, colour), pause=0.1)
