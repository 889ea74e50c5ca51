"""Users' files in, and files that appear whole or not at all out."""
