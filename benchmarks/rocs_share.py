"""Prints the share of X that a controller file of ROCS's bisection wins."""

import sys

import h5py
import numpy as np

with h5py.File(sys.argv[1]) as file:
    boxes = file["pavings"][:]  # a row holds each state's lower and upper end; they tile X
    wins = file["tag"][:].ravel() == 1
volumes = np.prod(boxes[:, 1::2] - boxes[:, ::2], axis=1)
print(volumes[wins].sum() / volumes.sum())
