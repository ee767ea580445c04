"""Sends a reserved batch of mail, and decides who bears each refusal.

Threads only talk to the relay. The caller's thread composes each mail, and saves each outcome
before that connection takes another, so a crash repeats at most one mail for each connection.
"""

import logging
import time
from abc import ABC, abstractmethod
from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime, timedelta
from queue import Empty, SimpleQueue
from typing import Any, ClassVar, Generic, TypeVar

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.core._mail.limits import Allowance
from hikaseki.core._mail.relay import UNREACHABLE, RelayConnection
from hikaseki.core._mail.replies import Rejection, Trouble, described, read_reply

# A batch is reserved for this long, after which a dead worker's mail is sent by another.
RESERVATION = timedelta(minutes=10)
# The waits after each temporary refusal of one mail. After the last, it has failed.
RETRY_WAITS = [timedelta(minutes=minutes) for minutes in (0, 15, 60, 240, 720, 1440, 1440)]
# A batch starts no mail after this long, so that its worker is soon free for other work.
TURN_SECONDS = 10
# So many like refusals with no mail accepted between them are our trouble.
RUN = 3
# After so many new mails are refused so, the rest of their sender's wait for the next sweep.
LONGEST_RUN = 20
_SLOW_SECONDS = 0.05
_RENEWAL_SECONDS = 60

_Row = TypeVar("_Row", bound=models.Model)

logger = logging.getLogger(__name__)


def is_due(now: datetime) -> Q:
    return Q(retry_at=None) | Q(retry_at__lte=now)


@dataclass(eq=False)
class _Parcel:
    row: Any
    sender: Hashable
    message: EmailMessage | None = None
    rejection: Rejection | None = None
    started: float = 0
    answered: float = 0
    hang_ups: int = 0
    # The relay has taken other mail since it refused this one.
    is_singled_out: bool = False


class MailBatch(ABC, Generic[_Row]):
    """Of a table with `attempts`, `retry_at`, `failed_at` and `error`, in the order of its ids."""

    model: ClassVar[Any]
    is_waiting: ClassVar[Q]

    def __init__(self, rows: list[_Row], *, is_bulk: bool, more_follow: bool) -> None:
        self.sent = 0
        # The highest id that it got to. Those after it are given back untried.
        self.reached = 0
        # Why no mail at all can go until the next sweep, and whose cannot.
        self.outage = ""
        self.refused_senders: set[Hashable] = set()
        self._is_bulk, self._more_follow = is_bulk, more_follow
        self._unsettled = {row.pk for row in rows}
        self._waiting = deque(_Parcel(row, self.sender_of(row)) for row in rows)
        self._doubted: dict[Hashable, list[_Parcel]] = defaultdict(list)
        self._answers: SimpleQueue[tuple[_Parcel, RelayConnection, Rejection | str]] = SimpleQueue()
        self._idle: list[RelayConnection] = []
        self._in_flight, self._width = 0, 1
        self._widest: int = settings.HIKASEKI_MAIL_CONNECTIONS
        self._silences = 0
        self._last_start = self._renewed = time.monotonic()

    @abstractmethod
    def sender_of(self, row: _Row) -> Hashable:
        """Tells apart the senders that a relay may refuse one by one."""

    @abstractmethod
    def compose(self, row: _Row) -> EmailMessage | None:
        """None if there is nothing to send, and the row has been put right."""

    @abstractmethod
    def record_sent(self, row: _Row, provider_id: str) -> None:
        """Saves that the relay took it."""

    @abstractmethod
    def refusal_changes(self, row: _Row, *, has_failed: bool) -> dict[str, Any]:
        """What else to save with a refusal."""

    def send(self) -> None:
        self._allowance = Allowance(len(self._waiting), is_bulk=self._is_bulk)
        self._last_start = self._renewed = time.monotonic()
        self._ends = self._last_start + TURN_SECONDS
        try:
            with ThreadPoolExecutor(self._widest) as threads:
                while self._start_next(threads) or self._take_answer():
                    pass
        finally:
            for connection in self._idle:
                connection.close()
        for sender in list(self._doubted):
            self._judge(self._doubted.pop(sender))
        if self.outage:
            logger.warning("Mail waits for the next sweep: %s", self.outage)
        self._release(self._waiting, **({"error": self.outage} if self.outage else {}))
        self._allowance.give_back()

    def _start_next(self, threads: ThreadPoolExecutor) -> bool:
        if self._in_flight >= self._width or not self._may_start():
            return False
        if not self._allowance.left:
            if not self._in_flight:
                self.outage = _("The daily limit of mail has been reached.")
            return False
        parcel = self._waiting.popleft()
        self.reached = max(self.reached, parcel.row.pk)
        if not self._is_composed(parcel):
            return True
        if rate := settings.HIKASEKI_MAIL_PER_SECOND:
            time.sleep(max(0, self._last_start + 1 / rate - time.monotonic()))
        connection = self._idle.pop() if self._idle else RelayConnection()
        parcel.started = self._last_start = time.monotonic()
        self._in_flight += 1
        self._allowance.left -= 1
        threads.submit(self._hand_over, parcel, connection)
        return True

    def _may_start(self) -> bool:
        if self.outage or not self._waiting:
            return False
        return self._waiting[0].row.pk <= self.reached or time.monotonic() < self._ends

    def _hand_over(self, parcel: _Parcel, connection: RelayConnection) -> None:
        outcome: Rejection | str = Rejection(Trouble.CONNECTION, "")
        try:
            assert parcel.message
            outcome = connection.send(parcel.message)
        finally:
            parcel.answered = time.monotonic()
            self._answers.put((parcel, connection, outcome))

    def _is_composed(self, parcel: _Parcel) -> bool:
        try:
            parcel.message = parcel.message or self.compose(parcel.row)
        except ValidationError as error:
            self._charge(parcel, Rejection(Trouble.RECIPIENT, " ".join(error.messages), True))
        except Exception as error:
            # Such as a store that does not give up the PDF.
            logger.warning("A mail could not be composed: %s", type(error).__name__)
            self._release([parcel], error=described(error))
            # One lost file must not stop the mail behind it.
            if isinstance(error, OSError) and not isinstance(error, FileNotFoundError):
                self._fall_silent(Rejection(Trouble.CONNECTION, described(error)))
        return parcel.message is not None

    def _take_answer(self) -> bool:
        if not self._in_flight:
            return False
        if time.monotonic() > self._renewed + _RENEWAL_SECONDS:
            self._renewed = time.monotonic()
            self._rows(self._unsettled).update(retry_at=timezone.now() + RESERVATION)
        may_widen = self._width < self._widest
        try:
            parcel, connection, outcome = self._answers.get(
                timeout=_SLOW_SECONDS if may_widen else _RENEWAL_SECONDS
            )
        except Empty:
            self._width += may_widen
            return True
        self._in_flight -= 1
        if isinstance(outcome, Rejection):
            self._allowance.left += outcome.trouble != Trouble.UNANSWERED
            self._refused(parcel, outcome)
        else:
            self._idle.append(connection)
            self._accepted(parcel, outcome)
        return True

    def _accepted(self, parcel: _Parcel, provider_id: str) -> None:
        self.record_sent(parcel.row, provider_id)
        self._unsettled.discard(parcel.row.pk)
        parcel.message = None
        self.sent += 1
        self._silences = 0
        doubted = self._doubted[parcel.sender]
        # A mail that was already on its way when they were refused proves nothing.
        if earlier := [each for each in doubted if each.answered <= parcel.started]:
            doubted[:] = [each for each in doubted if each not in earlier]
            self._judge(earlier, relay_works=True)

    def _refused(self, parcel: _Parcel, rejection: Rejection) -> None:
        trouble = rejection.trouble
        if trouble == Trouble.CONNECTION:
            self._reconnect(parcel, rejection)
        elif trouble == Trouble.UNANSWERED:
            self._charge(parcel, rejection)
            self._fall_silent(rejection)
        elif trouble == Trouble.RECIPIENT or (
            parcel.is_singled_out and trouble in (Trouble.UNCLEAR, Trouble.POLICY)
        ):
            self._charge(parcel, rejection)
        else:
            parcel.rejection = rejection
            self._doubted[parcel.sender].append(parcel)
            self._stop_a_run(parcel.sender, rejection)

    def _reconnect(self, parcel: _Parcel, rejection: Rejection) -> None:
        """A relay may allow so many mails on a connection, or so many connections."""
        if others := self._in_flight + len(self._idle):
            self._width = self._widest = others
        else:
            parcel.hang_ups += 1
        if parcel.hang_ups < 2:
            self._waiting.appendleft(parcel)
            return
        self._release([parcel], error=rejection.text)
        self._fall_silent(rejection)

    def _fall_silent(self, rejection: Rejection) -> None:
        self._silences += 1
        if self._silences >= RUN or rejection.likeness == UNREACHABLE:
            self.outage = rejection.text

    def _stop_a_run(self, sender: Hashable, latest: Rejection) -> None:
        run = [
            each
            for each in self._doubted[sender]
            if each.rejection and each.rejection.likeness == latest.likeness
        ]
        if latest.trouble == Trouble.QUOTA and len(run) >= RUN:
            self.outage = latest.text
        # Only new mail counts, or a few odd recipients at the front would stop all behind them.
        elif sum(not each.row.failed_at for each in run) >= LONGEST_RUN:
            logger.warning("The relay refuses a sender's mail: %s", latest.likeness)
            self.refused_senders.add(sender)
            self._release([p for p in self._waiting if p.sender == sender], error=latest.text)
            self._waiting = deque(each for each in self._waiting if each.sender != sender)

    def _judge(self, parcels: list[_Parcel], *, relay_works: bool = False) -> None:
        """Of one sender's refusals since its last accepted mail."""
        refused = [(parcel, parcel.rejection) for parcel in parcels if parcel.rejection]
        alike = Counter(rejection.likeness for _parcel, rejection in refused)
        if refused and not relay_works:
            alike += self._standing_refusals(besides=parcels)
        # It may be the start of a run that goes on in the next batch.
        is_cut_short = not relay_works and bool(self._more_follow or self._waiting)
        for parcel, rejection in refused:
            is_run = alike[rejection.likeness] >= RUN or is_cut_short
            if rejection.trouble == Trouble.UNCLEAR and not is_run:
                self._charge(parcel, rejection)
            elif relay_works and rejection.trouble in (Trouble.UNCLEAR, Trouble.POLICY):
                parcel.is_singled_out = True
                self._waiting.appendleft(parcel)
            else:
                self._save_refusal(parcel, rejection, has_failed=False, retry_at=None)

    def _standing_refusals(self, *, besides: list[_Parcel]) -> Counter[str]:
        """Those of earlier batches that were put down to us, since a run may go on in this one."""
        held = self.model.objects.filter(self.is_waiting, ~Q(error=""), retry_at=None)
        others = held.exclude(failed_at=None).exclude(pk__in=[each.row.pk for each in besides])
        errors = others.order_by("-pk").values_list("error", flat=True)[:LONGEST_RUN]
        return Counter(read_reply(int(e[:3]), e[4:]).likeness for e in errors if e[:3].isdecimal())

    def _charge(self, parcel: _Parcel, rejection: Rejection) -> None:
        """Costs the mail an attempt, which may be its last."""
        attempts = parcel.row.attempts + 1
        has_failed = rejection.is_final or attempts > len(RETRY_WAITS)
        retry_at = None if has_failed else timezone.now() + RETRY_WAITS[attempts - 1]
        self._save_refusal(
            parcel, rejection, has_failed=has_failed, retry_at=retry_at, attempts=attempts
        )

    def _save_refusal(
        self, parcel: _Parcel, rejection: Rejection, *, has_failed: bool, **changes: Any
    ) -> None:
        changes |= self.refusal_changes(parcel.row, has_failed=has_failed)
        self._rows([parcel.row.pk]).update(
            error=rejection.text, failed_at=timezone.now(), **changes
        )
        self._unsettled.discard(parcel.row.pk)

    def _release(self, parcels: Iterable[_Parcel], **changes: str) -> None:
        if ids := {parcel.row.pk for parcel in parcels}:
            self._rows(ids).update(retry_at=None, **changes)
            self._unsettled -= ids

    def _rows(self, ids: Iterable[int]) -> models.QuerySet[_Row]:
        return self.model.objects.filter(pk__in=ids)
