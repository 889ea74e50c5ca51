"""The model without a correction: fit it, validate it, apply it, or check one that a user has."""
