"""An ellipse: p1 and p2 are the squared horizontal and vertical velocities, and p3 tilts it."""

from slowness.stereo.hamiltonians.polynomial import Hamiltonian

ELLIPTIC = Hamiltonian(
    "elliptic", {"p1 s1 s1": 1, "p2 s3 s3": 1, "p3 s1 s3": 2}, isotropic=(1, 1, 0)
)
