"""Water's three harmonic frequencies, with ASE's optimizer and the engine on this machine."""

import tempfile

from ase import Atoms
from ase.optimize import BFGS
from ase.vibrations import Vibrations

from cusp_client.calculator import Cusp

water = Atoms("OH2", [[0, 0, 0], [0, 0.76, 0.59], [0, -0.76, 0.59]])
water.calc = Cusp(accuracy="tight")  # Cusp(Client(), ...) would use a server.
BFGS(water).run(fmax=0.005)

with tempfile.TemporaryDirectory() as folder:
    vibrations = Vibrations(water, name=folder)
    vibrations.run()
    frequencies = vibrations.get_frequencies().real[-3:]
print("Frequencies in 1/cm:", *(f"{frequency:.1f}" for frequency in frequencies))
