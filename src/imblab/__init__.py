"""What class imbalance corrections do to risk models. Only the names in `__all__` are promised."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from imblab.errors import InputError
from imblab.sources import SNAKEFILE

if TYPE_CHECKING:
    from imblab.api import audit, simulate
    from imblab.cohort.evaluation import evaluate

__version__ = "1.0.0"
__all__ = ["SNAKEFILE", "InputError", "audit", "evaluate", "simulate"]

# They load on first use, so that `imblab --help` and each chunk job start quickly.
_HOMES = {"audit": "api", "simulate": "api", "evaluate": "cohort.evaluation"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'imblab' has no attribute '{name}'")
    return getattr(import_module(f"imblab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
