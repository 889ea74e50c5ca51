"""What every compiled kernel builds on: the compiler's set-up and vector arithmetic."""
