"""The parts of a chart's picture."""
