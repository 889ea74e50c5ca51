"""A check of every pair of options on simulated cohorts whose truth is known."""
