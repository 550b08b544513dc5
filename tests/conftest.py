"""Matrices here are small, and BLAS threads only get in the way of parallel test workers."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
