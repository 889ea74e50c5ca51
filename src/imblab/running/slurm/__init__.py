"""What it takes to finish on a Slurm cluster that has limits."""
