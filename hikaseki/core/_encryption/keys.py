"""Encrypts with the installation's key, and refuses to work without a key that the data needs.

The stored form is `enc1:`, the key's fingerprint, a colon, and AES-256-SIV's output, which text
holds as Base64. Equal values are stored alike, so that a column can be searched and be unique.
"""

import hmac
import re
from base64 import b64decode, b64encode
from collections.abc import Iterable
from functools import lru_cache

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESSIV
from django.apps import apps
from django.conf import settings
from django.db import DatabaseError, connection, transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from hikaseki.core._storage import StorageOutage
from hikaseki.core.errors import Refusal

_HEADER = re.compile(rb"enc1:([0-9a-f]{12}):")
_HEADER_LENGTH = 18


class KeyOutage(StorageOutage):
    """Data needs a key that this process lacks. The work can be done once the key is set."""

    def __init__(self, *fingerprints: str) -> None:
        super().__init__(*fingerprints)
        self.fingerprints = fingerprints

    def __str__(self) -> str:
        if keyring().current:
            message = _(
                "HIKASEKI_ENCRYPTION_KEY is not the key that the data is encrypted with "
                "(fingerprint %(needed)s). Set the right key. To change keys, give the former one "
                "as HIKASEKI_OLD_ENCRYPTION_KEY until encrypt_data has finished."
            )
        else:
            message = _(
                "The data is encrypted, but HIKASEKI_ENCRYPTION_KEY is not set. Set it to the key "
                "whose fingerprint is %(needed)s."
            )
        return message % {"needed": ", ".join(self.fingerprints)}

    @property
    def advice(self) -> str:
        return _(
            "This needs encrypted data, and the server's key is missing or wrong. No data is "
            "lost. Ask whoever runs the server to check HIKASEKI_ENCRYPTION_KEY."
        )


class Keyring:
    """The keys that this process was given."""

    def __init__(self, key: str, old_key: str) -> None:
        self.ciphers = {
            _fingerprint(each): AESSIV(_derived(each, b"cipher")) for each in (key, old_key) if each
        }
        # The fingerprint of the key to write with. Empty to write in the clear.
        self.current = key and _fingerprint(key)

    def encrypt(self, data: bytes, fingerprint: str) -> bytes:
        if not (data and fingerprint):
            return data
        return f"enc1:{fingerprint}:".encode() + self.ciphers[fingerprint].encrypt(data, None)

    def encrypt_text(self, text: str, fingerprint: str) -> str:
        if not (text and fingerprint):
            return text
        stored = self.encrypt(text.encode(), fingerprint)
        return (stored[:_HEADER_LENGTH] + b64encode(stored[_HEADER_LENGTH:])).decode()

    def require(self, fingerprints: Iterable[str]) -> None:
        if lacking := sorted(set(fingerprints) - {"", *self.ciphers}):
            raise KeyOutage(*lacking)

    def prepare_to_write(self) -> None:
        """Marks the key as used, along with the write. Refuses to write beside unreadable data."""
        # A commit hook lasts as long as the mark would, so a transaction needs to look only once.
        if any(hook[1] == self._is_prepared for hook in connection.run_on_commit):
            return
        marked = dict(marks().values_list("fingerprint", "covers_all"))
        self.require(marked)
        if any(covers and key != self.current for key, covers in marked.items()):
            marks().update(covers_all=False)
        if self.current and self.current not in marked:
            marks().get_or_create(fingerprint=self.current)
        transaction.on_commit(self._is_prepared)

    def _is_prepared(self) -> None:
        """Does nothing: `prepare_to_write` looks for it among the transaction's hooks."""


def _derived(key: str, purpose: bytes) -> bytes:
    return hmac.digest(key.encode(errors="surrogateescape"), b"hikaseki " + purpose, "sha512")


def _fingerprint(key: str) -> str:
    return _derived(key, b"fingerprint").hex()[:12]


_keyring_of = lru_cache(1)(Keyring)


def keyring() -> Keyring:
    return _keyring_of(settings.HIKASEKI_ENCRYPTION_KEY, settings.HIKASEKI_OLD_ENCRYPTION_KEY)


def marks() -> QuerySet:
    # Found by name, since core's own models have encrypted columns.
    return apps.get_model("core", "EncryptionKeyMark").objects.all()


def marked_keys() -> list[str]:
    """The fingerprints of the keys that the data needs: none, before `setup` has made the table."""
    try:
        return sorted(marks().values_list("fingerprint", flat=True))
    except DatabaseError:
        if marks().model._meta.db_table in connection.introspection.table_names():
            raise
        return []


def require_keys() -> None:
    keyring().require(marked_keys())


def awaits_encrypting() -> bool:
    """Whether a key is set that something may not be under yet."""
    current = keyring().current
    return bool(current) and list(marks().values_list()) != [(current, True)]


def key_of(stored: str | bytes) -> str:
    """The fingerprint of the key that a value is encrypted with. Empty if it is in the clear."""
    start = stored[:_HEADER_LENGTH]
    header = _HEADER.match(start.encode() if isinstance(start, str) else start)
    return header[1].decode() if header else ""


def encrypt(data: bytes) -> bytes:
    """What to store. Without a key, that is the data itself."""
    ring = keyring()
    ring.prepare_to_write()
    return ring.encrypt(data, ring.current)


def encrypt_text(text: str) -> str:
    ring = keyring()
    ring.prepare_to_write()
    return ring.encrypt_text(text, ring.current)


def decrypt(stored: bytes) -> bytes:
    """Opens what was stored with either key, or before there was one."""
    fingerprint = key_of(stored)
    return _opened(fingerprint, stored[_HEADER_LENGTH:]) if fingerprint else stored


def decrypt_text(stored: str) -> str:
    fingerprint = key_of(stored)
    return _opened(fingerprint, stored[_HEADER_LENGTH:]).decode() if fingerprint else stored


def _opened(fingerprint: str, body: str | bytes) -> bytes:
    if not (cipher := keyring().ciphers.get(fingerprint)):
        raise KeyOutage(fingerprint)
    try:
        return cipher.decrypt(b64decode(body) if isinstance(body, str) else body, None)
    except (InvalidTag, ValueError):
        raise Refusal(
            _("An encrypted value is damaged, or was edited outside Hikaseki. Restore a backup.")
        ) from None
