"""What the Snakefile asks and what its jobs run. The rules themselves hold no logic."""
