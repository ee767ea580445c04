from hikaseki.backoffice.admin import sweeps, users  # noqa: F401
