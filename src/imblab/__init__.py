"""What class imbalance corrections do to risk models. Only the names in `__all__` are promised."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from imblab.errors import InputError
from imblab.sources import SNAKEFILE

if TYPE_CHECKING:
    from imblab.api.audit import audit
    from imblab.api.plan import plan
    from imblab.api.simulate import simulate
    from imblab.auditing.evaluation import evaluate

__version__ = "1.1.0"
__all__ = ["SNAKEFILE", "InputError", "audit", "evaluate", "plan", "simulate"]

# They load on first use, so that `imblab --help` and each chunk job start quickly.
_HOMES = {
    "audit": "api.audit",
    "plan": "api.plan",
    "simulate": "api.simulate",
    "evaluate": "auditing.evaluation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'imblab' has no attribute '{name}'")
    return getattr(import_module(f"imblab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
