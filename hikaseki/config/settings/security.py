"""The secret key, hosts, transport security and sign-in."""

from urllib.parse import urlsplit

from hikaseki.config.secret_key import stored_secret_key
from hikaseki.config.settings.environment import BASE_URL, DATA_DIR, env

SECRET_KEY = env.str("SECRET_KEY", "") or stored_secret_key(DATA_DIR)
ALLOWED_HOSTS = env.list("ALLOWED_HOSTS", default=[]) or [
    urlsplit(BASE_URL).hostname,
    "127.0.0.1",
    "localhost",
]
