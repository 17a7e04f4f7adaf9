"""The enriched finite-element engine. Its interface is `cusp compute` and cusp_schema.protocol."""

import time

IMPORTED = time.perf_counter()
ENGINE_VERSION = "3"
"""Raised whenever a change moves results or the meaning of a checkpoint."""
