"""Summaries, the agreement with the paper, and the tables, figures and reports that show them."""
