"""A training set in, a corrected training set out."""
