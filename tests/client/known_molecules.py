"""Small molecules, and energies that did not come from this program."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
HYDROGEN = ROOT / "examples" / "hydrogen.xyz"
WATER = ROOT / "examples" / "water.xyz"
HELIUM = "He 0 0 0"
# NIST's atomic reference data for electronic structure calculations (LDA with VWN), in hartree.
HELIUM_VWN = -2.834836
