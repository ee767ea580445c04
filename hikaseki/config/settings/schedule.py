"""When the sweep runs by itself."""

from celery.schedules import crontab

from hikaseki.config.settings.environment import DATA_DIR, env

_SWEEP_EVERY_MINUTES = 5
_WEBHOOKS_EVERY_SECONDS = 10

CELERY_BEAT_SCHEDULE = {
    "sweep": {
        "task": "hikaseki.sweep",
        "schedule": crontab(minute=f"*/{_SWEEP_EVERY_MINUTES}"),
        # One sweep makes up for any number missed, so those that waited for a worker are dropped.
        "options": {"expires": _SWEEP_EVERY_MINUTES * 60},
    },
    # Looking this often spares every write a call to the broker, which may be down.
    "webhooks": {
        "task": "api.deliver_webhooks",
        "schedule": _WEBHOOKS_EVERY_SECONDS,
        "options": {"expires": _WEBHOOKS_EVERY_SECONDS},
    },
}
CELERY_BEAT_SCHEDULE_FILENAME = str(DATA_DIR / "beat-schedule")

# Without Redis there is no beat, and cron may run the command as seldom as once a day.
HIKASEKI_QUIET_MINUTES = env.int("HIKASEKI_QUIET_MINUTES", 30 if env.str("REDIS_URL", "") else 1500)
