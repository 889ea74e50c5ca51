"""The comparison on a cohort: its splits, intervals and verdict. The case study is one too."""
