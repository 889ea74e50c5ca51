"""A validated config, as scenarios, methods and chunks. Light enough for the Snakefile to import."""
