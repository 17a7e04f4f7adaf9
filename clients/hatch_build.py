"""Adds the schema and the licence, which lie outside this folder, to the light wheel and sdist."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class OutsideFiles(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        if (root / "PKG-INFO").exists():  # An unpacked sdist has its own copies.
            build_data["force_include"][str(root / "cusp_schema")] = "cusp_schema"
            return
        build_data["force_include"][str(root.parent / "schema" / "cusp_schema")] = "cusp_schema"
        licence = "extra_metadata" if self.target_name == "wheel" else "force_include"
        build_data[licence][str(root.parent / "LICENSE")] = "LICENSE"
