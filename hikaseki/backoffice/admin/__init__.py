from hikaseki.backoffice.admin import sweeps  # noqa: F401
