"""The same comparison on real data: the case study and the audit."""
