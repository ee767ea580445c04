from hikaseki.portal.admin import _codes, _groups, _logos, access  # noqa: F401
