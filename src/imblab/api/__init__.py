"""The functions that `imblab` exports."""
