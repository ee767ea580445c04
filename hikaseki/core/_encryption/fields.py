"""Columns that are encrypted while HIKASEKI_ENCRYPTION_KEY is set, and ordinary ones otherwise.

Migrations name these classes. `encrypt_data` finds every such column by itself. Raw SQL, such as
`insert_rows`, sees and writes the stored form.
"""

import json
from typing import Any, ClassVar

from django.core.exceptions import FieldError
from django.db import models
from django.db.models import lookups

from hikaseki.core._encryption import keys


class EncryptedField(models.Field):
    # The field that reads and writes the column as it is stored.
    stored_as: ClassVar[type[models.Field]]
    lookups_with_key: ClassVar[tuple[str, ...]] = ("isnull",)

    def encrypted(self, value: Any) -> Any:
        raise NotImplementedError

    def decrypted(self, stored: Any) -> Any:
        raise NotImplementedError

    def get_db_prep_save(self, value: Any, connection: Any) -> Any:
        if value is None or hasattr(value, "as_sql"):
            return super().get_db_prep_save(value, connection)
        return self.stored_as().get_db_prep_save(self.encrypted(value), connection)

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        return None if value is None else self.decrypted(value)

    def get_lookup(self, lookup_name: str) -> Any:
        if keys.keyring().ciphers and lookup_name not in self.lookups_with_key:
            raise FieldError(f"{self} is encrypted, so “{lookup_name}” would give a wrong answer.")
        return super().get_lookup(lookup_name)


class EncryptedTextField(EncryptedField, models.CharField):
    """Text that can be searched by `exact` and `in`, but not sorted. Empty text stays empty."""

    stored_as = models.TextField
    lookups_with_key = ("isnull", "exact", "in")

    def db_type(self, connection: Any) -> str:
        # `max_length` limits the text, not its stored form.
        return "text"

    def cast_db_type(self, connection: Any) -> str:
        return "text"

    def encrypted(self, value: Any) -> str:
        return keys.encrypt_text(self.get_prep_value(value))

    def decrypted(self, stored: str) -> str:
        return keys.decrypt_text(stored)


class EncryptedBinaryField(EncryptedField, models.BinaryField):
    stored_as = models.BinaryField

    def encrypted(self, value: Any) -> bytes:
        return keys.encrypt(bytes(value))

    def decrypted(self, stored: Any) -> bytes:
        return keys.decrypt(bytes(stored))


class EncryptedJSONField(EncryptedField, models.JSONField):
    """An object or a list, which is stored as one JSON string when it is encrypted."""

    stored_as = models.JSONField

    def encrypted(self, value: Any) -> Any:
        stored = keys.encrypt_text(json.dumps(value))
        return stored if keys.key_of(stored) else value

    def decrypted(self, stored: Any) -> Any:
        is_encrypted = isinstance(stored, str) and keys.key_of(stored)
        return json.loads(keys.decrypt_text(stored)) if is_encrypted else stored

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        return self.decrypted(models.JSONField.from_db_value(self, value, expression, connection))


class _InAnyStoredForm(lookups.Lookup):
    """Finds text under either key and in the clear, as rows are while the key is being changed."""

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        if not self.rhs_is_direct_value():
            return super().as_sql(compiler, connection)
        keys.require_keys()
        ring = keys.keyring()
        texts = [self.rhs] if isinstance(self.rhs, str) else self.rhs
        forms = [ring.encrypt_text(text, key) for text in texts for key in ("", *ring.ciphers)]
        return lookups.In(self.lhs, forms).as_sql(compiler, connection)


@EncryptedTextField.register_lookup
class _EncryptedExact(_InAnyStoredForm, lookups.Exact):
    pass


@EncryptedTextField.register_lookup
class _EncryptedIn(_InAnyStoredForm, lookups.In):
    pass
