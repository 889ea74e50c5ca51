"""What do corrections do in general? Scenarios, replicates, summaries, tables, figures and the report."""
