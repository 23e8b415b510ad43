"""symc beside its peers, in one run. `make bench` installs them and runs this package."""

import os

# These are read when NumPy and Devito are imported.
for _library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"
os.environ["DEVITO_LANGUAGE"] = "C"
os.environ["DEVITO_LOGGING"] = "ERROR"
