"""What is stored under outdir: its format, what it is good for, and what is still to compute."""
