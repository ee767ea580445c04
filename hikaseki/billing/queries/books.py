"""The released name of `site_ledgers`."""

from hikaseki.billing.queries._site_ledgers import site_ledgers

site_books = site_ledgers
