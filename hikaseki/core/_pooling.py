"""Working behind a pooler such as PgBouncer, which may give each transaction another session.

What must outlast a transaction, a lock or a cursor, gets a transaction on a second connection.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from django.db import DEFAULT_DB_ALIAS, Error, connections

# Other clients can take the session that a probe would have met again.
_PROBES = 5


def adapt_to_pooler(connection: Any, **_signal: Any) -> None:
    """Receives `connection_created`. A pooler makes up the process id that it greets with."""
    if connection.vendor == "postgresql":
        connection.is_pooled = _session_of(connection) != connection.connection.info.backend_pid
        if connection.is_pooled:
            connection.chunked_cursor = partial(_chunked_cursor, connection)
        else:
            # A limited user's conditions look so costly that compiling them would take seconds.
            with connection.wrap_database_errors:
                connection.connection.execute("SET jit = off")


def is_pooled() -> bool:
    connection = connections[DEFAULT_DB_ALIAS]
    connection.ensure_connection()
    return getattr(connection, "is_pooled", False)


def shares_sessions() -> bool:
    """Whether a pooler lends this connection's session to others between transactions."""
    connection = connections[DEFAULT_DB_ALIAS]
    for _probe in range(_PROBES if is_pooled() else 0):
        # A pooler hands out either its next session, or the one that was given back last.
        before = _session_of(connection)
        if _session_of(connection) != before:
            return True
        with transaction_aside() as aside:
            if _session_of(aside) == before or _session_of(connection) != before:
                return True
    return False


@contextmanager
def transaction_aside(connection: Any = None) -> Iterator[Any]:
    """A second connection, whose open transaction keeps one session. It saves nothing."""
    aside = (connection or connections[DEFAULT_DB_ALIAS]).copy()
    # An abandoned cursor is closed by whichever thread collects it.
    aside.inc_thread_sharing()
    try:
        aside.set_autocommit(False)
        with aside.cursor() as cursor:
            cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
        yield aside
    finally:
        # PgBouncer discards a session that is left within a transaction.
        with suppress(Error):
            if aside.connection:
                aside.rollback()
        aside.close()


def _session_of(connection: Any) -> int:
    with connection.wrap_database_errors:
        return connection.connection.execute("SELECT pg_backend_pid()").fetchone()[0]


def _chunked_cursor(connection: Any) -> Any:
    """Outside a transaction, Django's cursor would stay behind in a session that others get."""
    if not (connection.get_autocommit() and connection.is_pooled):
        return type(connection).chunked_cursor(connection)
    with ExitStack() as opened:
        aside = opened.enter_context(transaction_aside(connection))
        # A kept report must know of every query that it rests on.
        aside.execute_wrappers = connection.execute_wrappers
        cursor = aside.chunked_cursor()
        opened.callback(cursor.cursor.close)
        cursor.close = opened.pop_all().close
    return cursor
