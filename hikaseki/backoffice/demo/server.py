"""Serving the demo on loopback, with a thread in the place of the scheduler."""

import errno
import threading

from django.conf import settings
from django.core.servers.basehttp import ThreadedWSGIServer, WSGIRequestHandler
from django.core.wsgi import get_wsgi_application
from django.db import connection

from hikaseki.backoffice import tasks

LOOPBACK = "127.0.0.1"
ANY_FREE_PORT = 0
SWEEP_EVERY_SECONDS = 300


def listen(*, port: int) -> ThreadedWSGIServer:
    """On that port or, if it is taken, on any free one."""
    try:
        return ThreadedWSGIServer((LOOPBACK, port), WSGIRequestHandler)
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise
        return ThreadedWSGIServer((LOOPBACK, ANY_FREE_PORT), WSGIRequestHandler)


def local_settings(*, port: int) -> dict[str, object]:
    """Whatever servers the environment names, the demo's mail and tasks stay in this process."""
    return {
        "HIKASEKI_BASE_URL": f"http://{LOOPBACK}:{port}",
        "ALLOWED_HOSTS": [LOOPBACK, "localhost"],
        "REDIS_URL": "",
        "CELERY_BROKER_URL": "memory://",
        "CELERY_TASK_ALWAYS_EAGER": True,
        "CACHES": {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}},
        "EMAIL_BACKEND": "django.core.mail.backends.filebased.EmailBackend",
        "EMAIL_FILE_PATH": settings.HIKASEKI_DATA_DIR / "mail",
        "SECURE_SSL_REDIRECT": False,
        "SESSION_COOKIE_SECURE": False,
        "CSRF_COOKIE_SECURE": False,
    }


def serve(server: ThreadedWSGIServer) -> None:
    """Until interrupted."""
    stopped = threading.Event()

    def sweep_now_and_then() -> None:
        while not stopped.wait(SWEEP_EVERY_SECONDS):
            tasks.sweep()
            connection.close()

    threading.Thread(target=sweep_now_and_then, daemon=True).start()
    server.set_app(get_wsgi_application())
    try:
        server.serve_forever()
    except KeyboardInterrupt:
        stopped.set()
