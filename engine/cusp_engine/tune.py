import os

_V = {k: float(v) for k, v in (i.split("=") for i in os.environ.get("TUNE", "").split(",") if i)}


def T(name, default):
    return _V.get(name, default)
