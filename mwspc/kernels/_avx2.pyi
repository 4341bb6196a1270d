from mwspc.kernels._plain import *  # noqa: F403
