"""Random numbers, generating mechanisms and splines."""
