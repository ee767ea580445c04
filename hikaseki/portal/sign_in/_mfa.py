from allauth.mfa.adapter import DefaultMFAAdapter

from hikaseki.core._encryption import keys


class EncryptingMfaAdapter(DefaultMFAAdapter):
    """Keeps TOTP secrets and the seeds of recovery codes under the encryption key."""

    def encrypt(self, text: str) -> str:
        return keys.encrypt_text(text)

    def decrypt(self, encrypted_text: str) -> str:
        return keys.decrypt_text(encrypted_text)
