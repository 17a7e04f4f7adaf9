"""How often the error estimate covers the true error, on 81 molecules in PBE against MRChem."""

import json
from functools import partial
from statistics import median

from harness import PRESETS, REFERENCES, compute_here, measured, publish, table, turned

DOUBT = 1e-5  # Of MRChem's energies, in hartree an atom.
OTHER_STATE = 2e-3  # So far below MRChem is a lower state, not an error.


def cases() -> dict[str, tuple[dict, float]]:
    """Each job, and its limit."""
    found = {}
    for name, case in json.loads((REFERENCES / "mrchem.json").read_text())["cases"].items():
        molecule = {"species": case["species"].split(), "units": "bohr"}
        molecule |= {key: case[key] for key in ("positions", "multiplicity")}
        found[name] = {"molecule": molecule, "functional": "pbe"}, case["pbe"]
    return found


def figures(job: dict) -> dict:
    result = compute_here(job)
    warned = any("temperature" in text for text in result.warnings)
    return result.energy.model_dump(include={"total", "free", "error_estimate"}) | {"hot": warned}


def summary(preset: str, runs: dict[str, tuple[int, float, dict]]) -> list[object]:
    """runs: the atoms, the limit and the figures."""
    met, covered, strictly, ratios, hot = 0, 0, 0, [], 0
    for atoms, limit, run in runs.values():
        # Where the result warns of the temperature, the limit lies between its two energies.
        low = run["free"] if run["hot"] else run["total"]
        error, estimate = max(low - limit, limit - run["total"], 0), run["error_estimate"]
        hot += run["hot"]
        met += error <= atoms * (PRESETS[preset] + DOUBT)
        covered += error <= estimate + atoms * DOUBT
        strictly += error <= estimate
        if error > atoms * DOUBT:
            ratios.append(estimate / error)
    ratio = f"{median(ratios):.1f} ({len(ratios)})" if ratios else ""
    return [preset, len(runs), met, covered, strictly, ratio, hot]


def main() -> None:
    rows, lower = [], {}
    for preset in PRESETS:
        runs = {}
        for seed, (name, (job, limit)) in enumerate(cases().items()):
            own = turned(job, seed) | {"accuracy": preset}
            if run := measured("error_bars", f"{name}-{preset}", partial(figures, own)):
                if run["total"] < limit - OTHER_STATE:
                    lower[name] = f"{name} by {(limit - run['total']) * 1e3:.0f} mHa"
                else:
                    runs[name] = len(job["molecule"]["species"]), limit, run
        rows += [summary(preset, runs)] * bool(runs)
    header = (
        "accuracy",
        "molecules",
        "accuracy met",
        "within the estimate",
        "the same, taking MRChem as exact",
        "median estimate / error (of so many)",
        "warned of the temperature",
    )
    note = f"Left out, since Cusp finds a lower state: {'; '.join(lower.values())}."
    publish("accuracy.md", "coverage", table(header, rows), *[note] * bool(lower))
