"""Measurements, as the readers give them and the charts take them."""
