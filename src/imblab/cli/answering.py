"""What the commands that answer a user's question do before and after it."""

import gc
import os
import shlex
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click


def arguments_from(options: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, over the lists of the config file for which the command has a flag."""
    # The collector would walk the libraries' objects again and again while they load.
    gc.set_threshold(100_000)
    # One worker has one thread. Libraries that load later take that from here.
    for library in ("OMP", "OPENBLAS"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    from imblab.core.kernels.jit import tell_of_compiling
    from imblab.core.parallel import all_cores
    from imblab.settings.config import checked_config
    from imblab.settings.methods import COMPARED, with_protocol
    from imblab.study.config import read_config

    if sys.stderr.isatty():
        tell_of_compiling(partial(click.echo, err=True))
    file = options.pop("configfile", None)
    config: Mapping[str, Any] = checked_config(read_config(file), file) if file else {}
    given = {key: config[key] for key in COMPARED if config.get(key) is not None and key in options}
    given |= {key: value for key, value in options.items() if value is not None}
    for key in {"corrections", "models"} & given.keys():
        given[key] = [with_protocol(entry, key, config.get("protocol")) for entry in given[key]]
    return {"jobs": all_cores(), "progress": sys.stdout.isatty() and sys.stderr.isatty()} | given


def show(result: Any, given: dict[str, Any]) -> None:
    from imblab.files.results_folder import REPORT, SHEET, ResultsFolder

    out = Path(given["out"])
    closing = [f"The report is {out / REPORT}"]
    if result.columns is not None:
        sheet = ResultsFolder(out).sheet
        if sheet.name != SHEET:
            unused = "" if "columns" in given else ", but was not used"
            closing.append(f"Your edited {SHEET} is kept{unused}.")
        way_back = f"--columns {shlex.quote(str(sheet))}"
        closing.append(f"To correct how columns are read, edit their sheet and add {way_back}")
    click.echo(result._answer.for_the_terminal(closing))
    # The process is about to end, and need not search its objects for garbage first.
    gc.freeze()
