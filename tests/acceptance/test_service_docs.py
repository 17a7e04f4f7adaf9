"""The pages about the service say what it does."""

import re
import shutil
import subprocess
from pathlib import Path

from cusp_store.settings import Settings
from servers import require

DOCS = Path(__file__).parents[2] / "docs"


def test_the_rest_examples_run(stack, tmp_path):
    require(shutil.which("curl"), "curl")
    script = "\n".join(re.findall(r"```sh\n(.*?)```", (DOCS / "rest.md").read_text(), re.DOTALL))
    environment = stack.environment | {"CUSP_URL": stack.url, "no_proxy": "127.0.0.1"}
    output = subprocess.check_output(
        ["sh", "-ec", script], env=environment, cwd=tmp_path, text=True
    )
    assert '"total":-1.13' in output
    assert "energy (hartree)" in output
    assert (tmp_path / "result.h5").read_bytes().startswith(b"\x89HDF")


def test_every_setting_is_documented():
    text = (DOCS / "admin.md").read_text() + (DOCS / "rest.md").read_text()
    assert [name for name in Settings.model_fields if f"`CUSP_{name.upper()}`" not in text] == []
