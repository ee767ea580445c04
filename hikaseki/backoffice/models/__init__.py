from hikaseki.backoffice.models.reminders import Reminder
from hikaseki.backoffice.models.roles import InstalledRole
from hikaseki.backoffice.models.sweeps import Sweep

__all__ = ["InstalledRole", "Reminder", "Sweep"]
