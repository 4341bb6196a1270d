from mwspc.engine.kernels._plain import *  # noqa: F403
