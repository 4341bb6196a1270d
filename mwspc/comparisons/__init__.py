"""Run lengths of the Mann-Whitney chart beside those of other charts."""
