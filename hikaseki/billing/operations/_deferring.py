"""A block's part in large corrections: it measures them, and keeps them back with their notes.

No block can tell whether a change is large, so each posts only what has been cleared. The run
then adds up their figures; see `_judging`.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from datetime import date

from hikaseki.billing.queries._readings_put_right import readings_put_right
from hikaseki.billing.rules._causes import Cause, Causes, sort_out
from hikaseki.billing.rules.review import Reconciliation, SiteLedger
from hikaseki.contracts.models import ContractEvent, EventKind, SiteChange
from hikaseki.contracts.operations.changes import AT_ONCE, CLEARED, FOLLOWS, UNCLEARED
from hikaseki.core.bulk import insert_rows
from hikaseki.core.periods import ONE_DAY

NOTE_COLUMNS = ("id", "site_id", "since", "due_on", "change_id", "until")
_KEPT_COLUMNS = (*NOTE_COLUMNS[1:], "periods", "gross_sen", "net_sen")
NoteRow = tuple[int, int, date, date, int | None, date | None]


def defer_uncleared(
    found: Reconciliation,
    sites: Sequence[SiteLedger],
    notes: Sequence[NoteRow],
    *,
    clears_all: bool,
) -> Causes:
    """Moves what must wait from `found` to new notes, and gives the causes of the rest."""
    posted: Causes = {}
    if not any(posting.sequence for posting in found.postings):
        return posted
    site_of = {option.contract_id: site.site_id for site in sites for option in site.options}
    postings, notes_of = defaultdict(list), defaultdict(list)
    for posting in found.postings:
        postings[site_of[posting.contract_id]].append(posting)
    for note in notes:
        notes_of[note[1]].append(note)
    corrected = [site for site in sites if any(each.sequence for each in postings[site.site_id])]
    causes = {
        site.site_id: [_cause(note, site) for note in notes_of[site.site_id]] for site in corrected
    }
    reread = [
        site
        for site in corrected
        if any(cause.until and not cause.is_cleared for cause in causes[site.site_id])
    ]
    put_right = {} if clears_all else readings_put_right(reread, postings)
    dayless = [each.contract_id for site in corrected for each in site.options if not each.has_days]
    voidings = ContractEvent.objects.filter(contract__in=dayless, kind=EventKind.VOIDED)
    voided_by = dict(voidings.order_by("pk").values_list("contract", "change"))
    kept = []
    for site in corrected:
        site_id = site.site_id
        mended = put_right.get(site_id, ())
        own = sort_out(
            site,
            postings[site_id],
            causes[site_id],
            put_right=mended,
            voided_by=voided_by,
            clears_all=clears_all,
        )
        postings[site_id] = own.postings
        posted.update(own.causes)
        for cause, size in own.kept.items():
            state = FOLLOWS if cause.is_cleared else UNCLEARED
            kept.append((site_id, cause.since, state, cause.change_id, cause.until, *astuple(size)))
    found.postings = [posting for own_postings in postings.values() for posting in own_postings]
    insert_rows(SiteChange, _KEPT_COLUMNS, kept)
    return posted


def _cause(note: NoteRow, site: SiteLedger) -> Cause:
    _id, _site_id, since, due_on, change_id, until = note
    if CLEARED < due_on < FOLLOWS:
        # A new reading, which may alter the other lines of its billing period.
        own = (each.last_day for each in site.readings if each.first_day <= since <= each.last_day)
        return Cause(change_id, since - ONE_DAY, next(own, since), True)
    return Cause(change_id, since, until, due_on not in (AT_ONCE, UNCLEARED))
