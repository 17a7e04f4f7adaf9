"""The bond length of H2 from a scan, run as one study on a server. Needs pandas."""

from pathlib import Path

import numpy as np

from cusp_client import Client, Scan

scan = Scan(atoms=(0, 1), start=0.70, stop=0.82, points=4, units="angstrom")
study = Client().submit_study(Path(__file__).with_name("hydrogen.xyz"), scan=scan)
study.wait()
table = study.to_dataframe()
print(table[["distance", "energy", "error_estimate"]])

curve = np.polynomial.Polynomial.fit(table["distance"], table["energy"], deg=3)
lengths = np.linspace(scan.start, scan.stop, 1201)
print(f"Bond length: {lengths[curve(lengths).argmin()]:.3f} Å")
