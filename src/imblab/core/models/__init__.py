"""A corrected training set in, a fit out. Importing a module registers its models."""

from imblab.core.models import elastic_net, firth, follow_up, library, logistic
from imblab.core.models.contract import MODELS, Model

__all__ = ["MODELS", "Model", "elastic_net", "firth", "follow_up", "library", "logistic"]
