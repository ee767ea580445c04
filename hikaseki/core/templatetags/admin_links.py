"""`{% load admin_links %}`: `{{ record|admin_link }}` and `{{ record|admin_url }}`."""

from django import template

from hikaseki.core.admin.columns import admin_link, admin_url

register = template.Library()
register.filter(admin_link)
register.filter(admin_url)
