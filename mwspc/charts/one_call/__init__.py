"""`mwspc.chart`: from any data to a verdict, in one call."""
