"""From replicates to numbers and findings. Nothing here draws or prints."""
