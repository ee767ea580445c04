"""Runs the ledger check in a new Python, which can use every core and inherits no connection."""

import subprocess
import sys
import traceback
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from django.utils import translation

from hikaseki.backoffice.ledger._processes import killed
from hikaseki.backoffice.ledger.checks import Finding, verify_ledger
from hikaseki.core.progress import Progress

_PROGRAM = f"import django; django.setup(); from {__name__} import report; report()"


def findings_from_new_process(progress: Progress) -> Iterator[Finding]:
    """As `verify_ledger`, with the same progress and exceptions."""
    ours, theirs = Pipe(duplex=False)
    with theirs:
        end, language = theirs.fileno(), translation.get_language()
        process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, str(end), language], pass_fds=[end]
        )
    with process, ours:
        try:
            while (message := ours.recv()) is not None:
                if isinstance(message, Exception):
                    raise message
                if isinstance(message, Finding):
                    yield message
                else:
                    progress(*message)
        except EOFError:
            raise killed() from None


def report() -> None:
    """The new process's work. It stops at its next message once nobody listens."""
    end, language = sys.argv[1:]
    translation.activate(language)
    with Connection(int(end), readable=False) as pipe, suppress(BrokenPipeError):
        try:
            for finding in verify_ledger(lambda done, total: pipe.send((done, total))):
                pipe.send(finding)
            pipe.send(None)
        except Exception as error:
            error.add_note(traceback.format_exc())
            pipe.send(error)
