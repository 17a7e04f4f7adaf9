"""PySCF's energy of a job, as a process of its own: python pyscf_energy.py JOB BASIS [exact]

Its defaults, with density fitting; or "exact": uncontracted, on a fine grid and without fitting.
"""

import json
import sys

from pyscf import dft, gto

FUNCTIONALS = {"lda": "lda,pz", "lda-vwn": "lda,vwn5", "lda-pw92": "lda,pw", "pbe": "pbe"}

job, basis, exact = json.loads(sys.argv[1]), sys.argv[2], len(sys.argv) > 3
fields = job["molecule"]
system = gto.M(
    atom=list(zip(fields["species"], fields["positions"], strict=True)),
    unit=fields["units"],
    basis="unc-" * exact + basis,
    charge=fields.get("charge", 0),
    spin=(fields.get("multiplicity") or 1) - 1,
    verbose=0,
)
method = dft.KS(system, xc=FUNCTIONALS[job.get("functional", "lda")])
if exact:
    method.grids.level = 6
else:
    method = method.density_fit(auxbasis="weigend")
print(method.kernel())
