"""The fast kernels behind `slr` and `ridge`. A reader can pass them by: `logistic.py` says what they
compute, and the tests hold them against R and plain NumPy.
"""
