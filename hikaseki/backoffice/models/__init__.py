from hikaseki.backoffice.models.notes import CustomerNote
from hikaseki.backoffice.models.reminders import DigestTurn, Reminder
from hikaseki.backoffice.models.roles import InstalledRole
from hikaseki.backoffice.models.sweeps import Sweep
