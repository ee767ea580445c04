from django import template

from hikaseki.billing.queries.fixes import fix_link

register = template.Library()
register.filter(fix_link)
