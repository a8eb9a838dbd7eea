"""Speed and memory, measured against plain NumPy. `make bench` runs them."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # one core each, unless workers are asked for
