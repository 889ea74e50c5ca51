"""One replicate, one chunk, and the merge of all chunks."""
