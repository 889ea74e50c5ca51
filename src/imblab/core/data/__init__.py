"""Random numbers, generating mechanisms, and the types that the stages hand to each other."""
