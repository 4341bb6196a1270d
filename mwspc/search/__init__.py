"""From a design criterion to integer limits."""
