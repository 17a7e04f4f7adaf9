"""Water's energy from the server at CUSP_URL, or the one that `cusp serve` starts."""

from pathlib import Path

from cusp_client import Client

result = Client().compute(Path(__file__).with_name("water.xyz"))
print(f"{result.energy.total:.6f} +/- {result.energy.error_estimate:.1e} Ha")
