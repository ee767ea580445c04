"""Brings everything secret under the current key: from the clear, or from the former key."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from allauth.mfa.models import Authenticator
from django.apps import apps
from django.conf import settings
from django.db import OperationalError, connection, models, transaction
from django.utils.translation import gettext as _

from hikaseki.certificates.models import AccountApproval, BankAccount
from hikaseki.core._encryption import keys
from hikaseki.core._encryption.fields import EncryptedField
from hikaseki.core.errors import Refusal
from hikaseki.core.imports import _encrypted_files as files
from hikaseki.core.locks import Lock, try_lock
from hikaseki.core.progress import Progress

_CHUNK = 500


class _AuthenticatorSecrets:
    """allauth's column, within which its adapter encrypts single values."""

    name = column = "data"
    stored_as = models.JSONField

    def encrypted(self, value: dict[str, Any]) -> dict[str, Any]:
        return self._each_secret(value, keys.encrypt_text)

    def decrypted(self, stored: dict[str, Any]) -> dict[str, Any]:
        return self._each_secret(stored, keys.decrypt_text)

    def _each_secret(self, data: dict[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
        return data | {name: change(data[name]) for name in ("secret", "seed") if name in data}


def encrypt_data(*, decrypt: bool = False, progress: Progress | None = None) -> int:
    """Returns how many rows and files it rewrote. It can run beside users, and again if killed.

    With `decrypt` and only the former key set, it leaves everything in the clear.
    """
    ring = keys.keyring()
    if decrypt and ring.current:
        raise Refusal(
            _(
                "To decrypt, first move the key from HIKASEKI_ENCRYPTION_KEY to "
                "HIKASEKI_OLD_ENCRYPTION_KEY in every process, so that none goes on encrypting."
            )
        )
    if not (decrypt or ring.current):
        # With encrypted data, to make a new key would be the wrong advice.
        keys.require_keys()
        raise Refusal(
            _("HIKASEKI_ENCRYPTION_KEY is not set. Make a key with: openssl rand -base64 32")
        )
    with try_lock(Lock.ENCRYPTION) as is_mine:
        if not is_mine:
            raise Refusal(_("Other work on the same data is taking long. Try again later."))
        _forget_unused_keys()
        # From here on, a process that lacks the current key can write nothing secret.
        ring.prepare_to_write()
        _wait_for_writers()
        count, tables = 0, _secret_tables()
        total, done = sum(model._base_manager.count() for model in tables), 0
        for model, fields in tables.items():
            for rows in _locked_chunks(model, fields):
                count += _convert_rows(model, fields, rows)
                done += len(rows)
                if progress:
                    progress(done, total)
        count += files.convert_files(files.secret_records())
        _wait_for_writers()
        files.delete_strays(files.secret_records())
        if count or keys.awaits_encrypting():
            _erase_former_values(list(tables))
        with transaction.atomic():
            keys.marks().exclude(fingerprint=ring.current).delete()
            keys.marks().update(covers_all=True)
    return count


def _secret_tables() -> dict[Any, Sequence[Any]]:
    tables: dict[Any, Sequence[Any]] = {Authenticator: [_AuthenticatorSecrets()]}
    # A history comes after its table, from which SQL may copy a row to it meanwhile.
    for model in sorted(apps.get_models(), key=lambda model: hasattr(model, "tracked_fields")):
        own = model._meta.concrete_fields if not model._meta.proxy else ()
        if fields := [field for field in own if isinstance(field, EncryptedField)]:
            tables[model] = fields
    return tables


def _locked_chunks(model: Any, fields: Sequence[Any]) -> Iterator[list[Any]]:
    """Each row's id and stored values, in a transaction for each chunk."""
    stored = [models.ExpressionWrapper(models.F(each.name), each.stored_as()) for each in fields]
    rows = left = model._base_manager.select_for_update().order_by("pk").values_list("pk", *stored)
    while True:
        with transaction.atomic():
            if not (chunk := list(left[:_CHUNK])):
                return
            yield chunk
        left = rows.filter(pk__gt=chunk[-1][0])


def _opened(fields: Sequence[Any], stored: Sequence[Any]) -> Iterator[tuple[Any, Any]]:
    for field, value in zip(fields, stored, strict=True):
        yield field, None if value is None else field.decrypted(value)


def _convert_rows(model: Any, fields: Sequence[Any], rows: list[Any]) -> int:
    """By SQL, since this is no edit: it leaves no version, and issued rows must take it too."""
    writers, changed = [field.stored_as().get_db_prep_save for field in fields], []
    for pk, *before in rows:
        opened = _opened(fields, before)
        after = [None if value is None else field.encrypted(value) for field, value in opened]
        if after != before:
            values = (write(value, connection) for write, value in zip(writers, after, strict=True))
            changed.append([*values, model._meta.pk.get_db_prep_value(pk, connection)])
    quote = connection.ops.quote_name
    assignments = ", ".join(f"{quote(field.column)} = %s" for field in fields)
    with connection.cursor() as cursor:
        cursor.executemany(
            f"UPDATE {quote(model._meta.db_table)} SET {assignments} "
            f"WHERE {quote(model._meta.pk.column)} = %s",
            changed,
        )
    return len(changed)


def _forget_unused_keys() -> None:
    """A key that nothing needs, such as one mistyped on an empty database, need not be found."""
    unknown = set(keys.marked_keys()) - set(keys.keyring().ciphers)
    if not unknown:
        return
    with transaction.atomic():
        _wait_for_writers()
        # Reading raises KeyOutage at the first thing that does need it.
        for model, fields in _secret_tables().items():
            for _pk, *stored in (row for rows in _locked_chunks(model, fields) for row in rows):
                list(_opened(fields, stored))
        for name in files.stored_names(files.secret_records()):
            files.open_kept(name).close()
        keys.marks().filter(fingerprint__in=unknown).delete()


@transaction.atomic
def _give_up_key(fingerprint: str) -> int:
    """Erases what only a lost key could open, to free the rest. Counts rows and files."""
    if fingerprint not in set(keys.marked_keys()) - set(keys.keyring().ciphers):
        message = _("%(key)s is not the fingerprint of a key that the data needs and lacks.")
        raise Refusal(message % {"key": fingerprint})
    _wait_for_writers()
    # First, or nothing could be written. If another key is lacking too, all is rolled back.
    keys.marks().filter(fingerprint=fingerprint).delete()
    keys.require_keys()
    count = 0
    for model, fields in _secret_tables().items():
        for rows in _locked_chunks(model, fields):
            lost = {pk: names for pk, *stored in rows if (names := _unreadable(fields, stored))}
            _erase(model, lost)
            count += len(lost)
    accounts = BankAccount.objects.values("pk")
    AccountApproval.objects.exclude(account__in=accounts).delete()
    return count + files.delete_unreadable(files.secret_records())


def _unreadable(fields: Sequence[Any], stored: Sequence[Any]) -> list[Any]:
    lost = []
    for field, value in zip(fields, stored, strict=True):
        try:
            list(_opened([field], [value]))
        except keys.KeyOutage:
            lost.append(field)
    return lost


def _erase(model: Any, lost: dict[Any, list[Any]]) -> None:
    """By SQL, since Django would load each row first. One that is all secret goes whole."""
    if model in (Authenticator, BankAccount, BankAccount.history.model, AccountApproval):
        model._base_manager.filter(pk__in=lost)._raw_delete(connection.alias)
        return
    for pk, fields in lost.items():
        empty = {field.name: field.get_default() for field in fields}
        model._base_manager.filter(pk=pk).update(**empty)


def _wait_for_writers() -> None:
    """Outlasts each transaction that has read the marks, and may be writing under a former key."""
    deadline = time.monotonic() + settings.HIKASEKI_LOCK_SECONDS
    while True:
        try:
            # SQLite's transactions run one at a time, so to begin one is enough.
            with transaction.atomic(), connection.cursor() as cursor:
                if connection.vendor == "postgresql":
                    # Waiting in the queue would hold up every reader behind it.
                    cursor.execute(f"LOCK TABLE {keys.marks().model._meta.db_table} NOWAIT")
            return
        except OperationalError as error:
            if time.monotonic() > deadline:
                raise Refusal(
                    _("Other work on the same data is taking long. Try again later.")
                ) from error
            time.sleep(0.2)


def _erase_former_values(tables: Sequence[Any]) -> None:
    """Rewrites the files of the database, whose free space and statistics still hold them."""
    if connection.in_atomic_block:
        return
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            names = ", ".join(connection.ops.quote_name(model._meta.db_table) for model in tables)
            cursor.execute(f"VACUUM (FULL, ANALYZE) {names}")
        else:
            cursor.execute("VACUUM")
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
