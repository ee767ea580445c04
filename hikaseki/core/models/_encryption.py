from django.db import models


class EncryptionKeyMark(models.Model):
    """Says that stored data may be encrypted with a key. It tells keys apart, and opens nothing."""

    fingerprint = models.CharField(max_length=12, primary_key=True)
    # Nothing is left in the clear or under another key.
    covers_all = models.BooleanField(default=False)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.fingerprint
