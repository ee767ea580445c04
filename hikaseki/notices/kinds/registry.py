from functools import cache

from django.utils.module_loading import import_string

from hikaseki.notices.kinds.base import NoticeSource

# At most one for each kind. Named by path, so that a kind may import the operations.
_SOURCES: list[str] = [
    "lifecycle.answers.Answers",
    "lifecycle.price_revisions.PriceRevisions",
    "lifecycle.renewals.Renewals",
    "lifecycle.suspensions.Suspensions",
    "lifecycle.terminations.Terminations",
    "lifecycle.terms_changes.TermsChanges",
    "attributes.AttributeNotices",
    "balance_certificate.BalanceCertificates",
    "composition.CompositionNotices",
    "price_announcement.PriceAnnouncements",
    "_closing.ClosingNotices",
]


@cache
def sources() -> dict[str, NoticeSource]:
    found = [import_string(f"hikaseki.notices.kinds.{path}")() for path in _SOURCES]
    return {source.kind: source for source in found}
