"""Which study `imblab status`, `prune` and `replay` are about."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from imblab.errors import InputError, quoted
from imblab.running.jobs import Jobs
from imblab.running.record import outdirs_of_runs, ran_in_conda, recorded_config
from imblab.study.config import DEFAULT_CONFIG, read_config


def as_configured(configfiles: Sequence[str], outdir: str | None) -> dict[str, Any]:
    """The config of `snakemake --configfile ...` in this folder."""
    config = read_config(DEFAULT_CONFIG) if DEFAULT_CONFIG.exists() else {}
    for file in configfiles:
        from snakemake.utils import update_config

        update_config(config, read_config(file))
    return config | {"outdir": outdir or config.get("outdir", "results")}


def as_last_run(outdir: str | Path) -> dict[str, Any]:
    recorded = recorded_config(Path(outdir).expanduser())
    if not recorded.exists():
        raise InputError(f"No study has run in {outdir}: it has no run/config.yaml.")
    return read_config(recorded) | {"outdir": str(outdir)}


def find_config(configfiles: Sequence[str], outdir: str | None) -> dict[str, Any]:
    """Returns the config of the study that a command means.

    Without a config file, the study is the one that last ran, or else the one that would.
    """
    if outdir and not configfiles:
        return as_last_run(outdir)
    config = as_configured(configfiles, outdir)
    if configfiles:
        return config
    if recorded_config(Path(str(config["outdir"])).expanduser()).exists():
        return as_last_run(str(config["outdir"]))
    # A host workflow keeps the study's config in a place of its own.
    others = outdirs_of_runs()
    if len(others) > 1:
        raise InputError(f"Studies have run in {quoted(others)}. Name one with --outdir.")
    return as_last_run(others[0]) if others else config


def jobs_for(config: dict[str, Any]) -> Jobs:
    return Jobs(config, in_conda=ran_in_conda(Path(str(config["outdir"])).expanduser()))
