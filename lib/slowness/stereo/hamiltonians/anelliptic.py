"""qP about a vertical axis: p1 and p2 as for an ellipse, and p3 = v_vertical × v_NMO."""

from slowness.stereo.hamiltonians.polynomial import Hamiltonian

ANELLIPTIC = Hamiltonian(
    "anelliptic",
    {"p1 s1 s1": 1, "p2 s3 s3": 1, "p1 p2 s1 s1 s3 s3": -1, "p3 p3 s1 s1 s3 s3": 1},
    isotropic=(1, 1, 1),
)
