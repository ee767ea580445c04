"""What a limited user sees of the records of work."""

from hikaseki.core._scoping import HIDDEN, UNLIMITED_ONLY, declare, of_author

declare(
    {
        "core.Change": of_author("made_by", "made_at"),
        "core.DataImport": of_author("user", "created_at"),
        "core.EncryptionKeyMark": UNLIMITED_ONLY,
        "core.Job": of_author("user", "created_at"),
        "core.MailTally": UNLIMITED_ONLY,
        "core.OutgoingMail": HIDDEN,
        "core.Seal": UNLIMITED_ONLY,
        "core.WorkerShift": UNLIMITED_ONLY,
    }
)
