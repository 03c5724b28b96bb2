"""p1 is the squared velocity."""

from slowness.stereo.hamiltonians.polynomial import Hamiltonian

ISOTROPIC = Hamiltonian("isotropic", {"p1 s1 s1": 1, "p1 s3 s3": 1}, isotropic=(1,))
