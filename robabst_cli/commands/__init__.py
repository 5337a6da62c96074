"""The command line: the only layer that prints. Numeric libraries are imported once work starts."""

import atexit
import contextlib
import errno
import gc
import importlib
import io
import logging
import os
import signal
import sys
import threading
from typing import NoReturn

import click

from robabst_cli import __version__
from robabst_cli.errors import InputError, suggestion

# In the order of a user's work. Each is the `command` of the module of that name.
COMMANDS = (
    *("example", "check", "run", "abstract", "synthesize", "simulate", "inspect", "plot"),
    *("verify", "control", "export", "tune", "margin", "compare", "merge", "schema"),
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"{__name__}.{cmd_name}").command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not ctx.resilient_parsing:
            ctx.fail(f"No such command '{args[0]}'.{suggestion(args[0], COMMANDS)}")
        return super().resolve_command(ctx, args)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="robabst")
def cli() -> None:
    """Turn a YAML file into a controller that provably meets an LTL formula.

    \b
    Start with:
      robabst example pendulum > pendulum.yaml
      robabst run pendulum.yaml

    Exit status: 0 success; 2 bad input or past a limit; 3 a negative verdict; 1 anything else.
    """


class _Stopped(BaseException):
    """A signal asked us to stop. Unwinding removes the drafts of unfinished files."""


def _stop(number: int, _frame: object) -> NoReturn:
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.SIG_IGN)
    raise _Stopped(signal.Signals(number).name)


def _run() -> tuple[int, str]:
    """The exit status, and a last message."""
    try:
        status = cli.main(prog_name="robabst", standalone_mode=False)
        sys.stdout.flush()
        return status or 0, ""
    except click.ClickException as error:
        error.show()
        return error.exit_code, ""
    except InputError as error:
        return 2, str(error)
    except MemoryError:
        return 2, "Out of memory. Use larger steps or fewer inputs; 'robabst check' estimates it."
    except _Stopped as stop:
        return 1, f"Stopped by {stop}. Earlier files are as they were."
    except SystemExit as leaving:  # click's way out of a closed pipe, and of shell completion
        return int(leaving.code or 0), ""
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return 1, "" if error.errno == errno.EPIPE else f"{place}{error.strerror or error}."
    except Exception as error:
        if os.environ.get("ROBABST_TRACEBACK"):
            raise
        return 1, f"Internal error: {error!r}. Set ROBABST_TRACEBACK=1 and report what it prints."


def main() -> NoReturn:
    # BLAS would start threads, which cost time here and multiply under a cluster's scheduler.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting among the objects of large imports takes a tenth of a short run.
    gc.set_threshold(200_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                errors="surrogateescape" if stream.encoding == "utf-8" else "replace"
            )
    logging.getLogger("robabst").addHandler(logging.StreamHandler())
    logging.getLogger("robabst").propagate = False
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    status = 1
    # Registered first, it runs last. Taking the modules apart would add a tenth to a short run.
    atexit.register(lambda: os._exit(status))
    status, message = _run()
    with contextlib.suppress(OSError):
        if message:
            click.echo(message, err=True)
        sys.stdout.flush()
    # A kernel may still be running on another thread, and it cannot be asked to stop.
    if status == 1 or (status == 3 and threading.active_count() > 1):
        os._exit(status)
    sys.exit(status)
