"""Every correction with every model on one training set. Simulation and audit share this."""
