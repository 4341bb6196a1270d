"""What came of charting: the frozen outcome of a chart or of a set, and the baseline's formats.

Reports are made from an outcome alone, and each takes its status from `verdict.py`.
"""
