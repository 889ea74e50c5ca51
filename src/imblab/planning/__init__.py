"""How many patients a model needs, by simulation in a population whose true risks are known."""
