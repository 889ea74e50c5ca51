"""Each run leaves its config and package versions beside its results."""

import json
import platform
import time
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import yaml

from imblab.files.writing import write_text
from imblab.sources import __version__, digest
from imblab.study.config import Study

_PACKAGES = (
    *("numpy", "numba", "scipy", "pandas", "pyarrow", "scikit-learn", "imbalanced-learn"),
    *("xgboost", "xgboost-cpu", "matplotlib", "seaborn", "snakemake"),
)
_OUTDIRS = Path(".snakemake", "imblab", "outdirs.json")


def versions() -> dict[str, str]:
    found = {"imblab": __version__, "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def recorded_config(outdir: Path) -> Path:
    return outdir / "run" / "config.yaml"


def outdirs_of_runs() -> list[str]:
    """Returns the outdirs of the studies that ran from this folder, and are still there."""
    with suppress(OSError, ValueError):
        listed = json.loads(_OUTDIRS.read_bytes())
        return [outdir for outdir in listed if recorded_config(Path(outdir)).exists()]
    return []


def first_seen(outdir: Path) -> str:
    """A file that is as old as this working folder's knowledge of the results.

    Snakemake keeps its records in the working folder. Of results that were made elsewhere it has none,
    and would keep their tables after a change of config. This input is newer than they are.
    """
    marker = _OUTDIRS.with_name(f"seen_{digest(str(outdir))}")
    if not marker.exists():
        write_text(marker, f"{outdir}\n")
    return str(marker)


def ran_in_conda(outdir: Path) -> bool:
    with suppress(OSError, ValueError):
        return "jobs" in json.loads((outdir / "run" / "versions.json").read_bytes())
    return False


def record_run(study: Study, *, in_conda: bool) -> None:
    installed = versions() | ({"jobs": "envs/imblab.yaml"} if in_conda else {})
    config = yaml.safe_dump(study.config, allow_unicode=True, sort_keys=False)
    write_text(recorded_config(study.outdir), config)
    write_text(study.outdir / "run" / "versions.json", json.dumps(installed, indent=1) + "\n")
    write_text(_OUTDIRS, json.dumps(sorted({*outdirs_of_runs(), str(study.outdir)})))
    entry = {
        "time": time.strftime("%Y-%m-%dT%H:%M:%S%z"),
        "config": study.config,
        "versions": installed,
    }
    with (study.outdir / "run" / "history.jsonl").open("a", encoding="utf-8") as history:
        history.write(json.dumps(entry) + "\n")
