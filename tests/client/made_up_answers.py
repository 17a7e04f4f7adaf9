"""Documents shaped like a server's, for the tests of what a real one cannot be made to do."""

STATUS = {
    "id": "abc123",
    "name": "water",
    "formula": "H2O",
    "tags": [],
    "state": "queued",
    "attempts": 0,
    "error": None,
    "queue": "default",
    "priority": "normal",
    "created_at": "2026-01-01T00:00:00Z",
}
MOLECULE = {
    "species": ["O", "H", "H"],
    "positions": [[0, 0, 0.2217], [0, 1.4309, -0.8867], [0, -1.4309, -0.8867]],
    "units": "bohr",
}
DETAIL = STATUS | {"job": {"molecule": MOLECULE}, "files": ["result.h5"], "history": []}
# No calculation gave these numbers. They differ from each other so that a mix-up shows.
RESULT = {
    "converged": True,
    "energy": {
        "total": -75.5,
        "free": -75.625,
        "error_estimate": 1e-4,
        "components": {
            "kinetic": 75.0,
            "electron_nuclear": -198.0,
            "hartree": 46.5,
            "xc": -8.0,
            "nuclear_repulsion": 9.0,
        },
    },
    "eigenvalues": [[-18.6, -0.9, -0.5, -0.35, -0.27, -0.03]],
    "occupations": [[2, 2, 2, 2, 2, 0]],
    "fermi_level": -0.15,
    "gap": 0.24,
    "dipole": [0, 0, -0.73],
    "forces": [[0, 0, 0.02], [0, 0.03, -0.01], [0, -0.03, -0.01]],
    "molecule": MOLECULE,
    "scf": {"iterations": 6, "history": []},
    "basis": {
        "kind": "enriched",
        "dofs": 9000,
        "order": 4,
        "cell_size": 2,
        "cells": [5, 5, 5],
        "enrichments": 18,
        "quadrature_points": 100000,
        "spectral_bound": 100,
        "eigensolver": "chebyshev",
    },
    "timing": {"wall": 1, "core_seconds": 1, "phases": {}, "peak_memory_bytes": [1]},
    "warnings": [],
    "provenance": {"engine_version": "0.1.0", "ranks": 1, "host": "node", "libraries": {}},
}
