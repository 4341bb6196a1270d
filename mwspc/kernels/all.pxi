# The body of every variant. setup.py compiles it once for each vector width.

include "lanes.pxi"
include "tilt.pxi"
include "fourier.pxi"
include "inversion.pxi"
include "product.pxi"
include "saddlepoint.pxi"
include "lattice.pxi"
include "chain.pxi"
include "alias.pxi"
include "overlap.pxi"
include "runs.pxi"
include "sampling.pxi"
