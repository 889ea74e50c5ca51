"""From a user's table to a cohort: what each column means, and what looks wrong."""
