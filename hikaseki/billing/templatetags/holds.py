from django import template

from hikaseki.billing.queries.fixes import by_fix, fix_for
from hikaseki.core.admin.columns import link

register = template.Library()
register.filter("fix_link", lambda hold: link(*fix_for(hold)))
register.filter(by_fix)
