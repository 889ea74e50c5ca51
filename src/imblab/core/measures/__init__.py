"""Outcomes and predictions in, numbers out."""
