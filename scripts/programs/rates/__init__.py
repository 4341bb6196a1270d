"""The rows of scripts/check_rates."""
