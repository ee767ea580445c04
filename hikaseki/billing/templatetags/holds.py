from django import template

from hikaseki.billing.queries.fixes import by_fix, fix_link

register = template.Library()
register.filter(fix_link)
register.filter(by_fix)
