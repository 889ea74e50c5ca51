"""The six learners of Carriero and colleagues (2025), as R's caret and ebmc packages fit them."""

from imblab.core.models.follow_up import boosted_trees, ensembles, forest, regression, svm

__all__ = ["boosted_trees", "ensembles", "forest", "regression", "svm"]
