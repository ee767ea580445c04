from datetime import date

from django.utils import timezone


def today() -> date:
    """Today in Japan. Only entry points ask; operations take the date from their caller."""
    return timezone.localdate()
