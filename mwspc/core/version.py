__version__ = "0.3.0"

# Goes up whenever the same seed gives other numbers, so that a table never mixes two estimators.
ESTIMATOR = 5
