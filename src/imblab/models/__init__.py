"""A training set in, a fitted model out."""
