"""The command line. Commands import what they need, so that help comes at once."""

import io
import os
import sys
from pathlib import Path
from typing import Any

import click

from imblab.cli import audit, evaluate, fit, init, plan, predict, prune, replay, run, status
from imblab.errors import InputError
from imblab.sources import __version__


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            # A terminal's code page may lack a sign that is in a column's name or an answer.
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        # A user's module in this folder can be named in a config.
        sys.path.append(str(Path.cwd()))
        try:
            return super().invoke(context)
        except InputError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            raise click.ClickException(
                f"{error.filename or 'A write'}: {error.strerror}."
            ) from None
        except MemoryError:
            raise click.ClickException("There is not enough memory. Use fewer rows.") from None
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception as error:
            if os.environ.get("IMBLAB_TRACEBACK"):
                raise
            raise click.ClickException(
                f"imblab met something that it does not expect ({type(error).__name__}: {error}). "
                "Please report it, with what IMBLAB_TRACEBACK=1 shows."
            ) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="imblab", message="%(prog)s %(version)s")
def main() -> None:
    """What class imbalance corrections do to risk models, in simulation and on your own data.

    \b
    Example:
      imblab audit cohort.csv --outcome died --out audit
    """


for _module in (audit, plan, fit, predict, evaluate, status, prune, replay, init, run):
    main.add_command(_module.command)
