"""A training set in, a corrected training set out. Importing a module registers its corrections."""

from imblab.core.corrections import follow_up, library, paper
from imblab.core.corrections.contract import CORRECTIONS, Correction

__all__ = ["CORRECTIONS", "Correction", "follow_up", "library", "paper"]
