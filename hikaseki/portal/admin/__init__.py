from hikaseki.portal.admin import access  # noqa: F401
