"""What every question shares: data, corrections, models, measures, and the loop that compares them."""
