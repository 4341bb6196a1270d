"""From signal probabilities to the ARL and the run-length distribution."""
