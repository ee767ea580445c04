"""One connection to whatever takes our mail: an SMTP relay, a provider's API or a folder."""

import smtplib
from contextlib import suppress
from typing import Any

from django.core import mail
from django.core.mail import EmailMessage
from django.core.mail.backends import smtp

from hikaseki.core._mail.replies import Rejection, Trouble, described, read_reply, shown
from hikaseki.core._mail.wire import bytes_of, mailbox_of

UNREACHABLE = "unreachable"
_SECONDS_TO_QUIT = 2


class RelayConnection:
    """Opens itself when needed. It uses no database, so that any thread may send on it."""

    def __init__(self) -> None:
        self._backend: Any = mail.get_connection()
        self._has_mail = False

    def send(self, message: EmailMessage) -> Rejection | str:
        """Returns why it did not go, or else the ID that a provider's API gave it, if any."""
        try:
            self._backend.open()
        except Exception as error:
            self.close()
            return Rejection(Trouble.CONNECTION, described(error), likeness=UNREACHABLE)
        self._has_mail = False
        try:
            if type(self._backend) is smtp.EmailBackend and self._backend.connection:
                outcome = self._converse(self._backend.connection, message)
            else:
                self._backend.send_messages([message])
                outcome = getattr(getattr(message, "anymail_status", None), "message_id", "") or ""
        except Exception as error:
            outcome = self._read(error)
        if isinstance(outcome, Rejection):
            self.close()
            return outcome
        return str(outcome)

    def close(self) -> None:
        with suppress(AttributeError, OSError):
            self._backend.connection.sock.settimeout(_SECONDS_TO_QUIT)
        with suppress(OSError):
            self._backend.close()

    def _converse(self, relay: smtplib.SMTP, message: EmailMessage) -> Rejection | str:
        """As `sendmail`, which does not tell whether a silent relay had been given the mail."""
        content = bytes_of(message)
        relay.ehlo_or_helo_if_needed()
        size = f" SIZE={len(content)}" if relay.has_extn("size") else ""
        code, text = relay.docmd("MAIL", f"FROM:<{mailbox_of(message.from_email)}>{size}")
        if code != 250:
            return read_reply(code, text.decode(errors="replace"), to_sender=True)
        code, text = relay.docmd("RCPT", f"TO:<{mailbox_of(message.to[0])}>")
        if code in (250, 251):
            self._has_mail = True
            code, text = relay.data(content)
        return "" if code == 250 else read_reply(code, text.decode(errors="replace"))

    def _read(self, error: Exception) -> Rejection:
        if type(error).__module__.startswith("anymail."):
            return _read_providers(error)
        if isinstance(error, smtplib.SMTPRecipientsRefused):
            code, text = next(iter(error.recipients.values()))
            return read_reply(code, text.decode(errors="replace"))
        if isinstance(error, smtplib.SMTPResponseException):
            words = error.smtp_error
            return read_reply(
                error.smtp_code,
                words.decode(errors="replace") if isinstance(words, bytes) else words,
                to_sender=isinstance(error, smtplib.SMTPSenderRefused | smtplib.SMTPHeloError),
            )
        if isinstance(error, OSError):
            trouble = Trouble.UNANSWERED if self._has_mail else Trouble.CONNECTION
            return Rejection(trouble, described(error))
        return Rejection(Trouble.POLICY, described(error))


def _read_providers(error: Any) -> Rejection:
    from anymail.exceptions import AnymailRecipientsRefused
    from requests import ReadTimeout

    text = shown(str(error))
    if isinstance(error, AnymailRecipientsRefused):
        return Rejection(Trouble.RECIPIENT, text, is_final=True)
    if isinstance(error, ReadTimeout):
        return Rejection(Trouble.UNANSWERED, text)
    status = error.status_code or 0
    if status in (402, 429):
        return Rejection(Trouble.QUOTA, text)
    if status in (401, 403):
        return Rejection(Trouble.SENDER, text)
    if status >= 500 or (not status and isinstance(error, OSError)):
        return Rejection(Trouble.CONNECTION, text)
    # Providers answer 400 alike for a bad address and a bad account.
    trouble = read_reply(554, text).trouble
    trouble = Trouble.POLICY if trouble == Trouble.UNCLEAR else trouble
    return Rejection(trouble, text, is_final=True, likeness=str(status))
