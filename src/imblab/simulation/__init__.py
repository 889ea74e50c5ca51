"""One replicate, and one chunk of them."""
