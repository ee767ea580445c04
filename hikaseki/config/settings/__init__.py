"""With no variable set, everything works on one machine: SQLite, inline tasks, mail in files."""

from hikaseki.config.settings._api import *  # noqa: F403
from hikaseki.config.settings._limits import *  # noqa: F403
from hikaseki.config.settings.base import *  # noqa: F403
from hikaseki.config.settings.notices import *  # noqa: F403
from hikaseki.config.settings.plausibility import *  # noqa: F403
from hikaseki.config.settings.schedule import *  # noqa: F403
from hikaseki.config.settings.security import *  # noqa: F403
from hikaseki.config.settings.services import *  # noqa: F403
from hikaseki.config.settings.sign_in import *  # noqa: F403
from hikaseki.config.settings.staff_site import *  # noqa: F403

# isort: split
# Last, because a mail provider takes the place of the relay, and a sign-in provider adds an app.
from hikaseki.config.settings._mail import *  # noqa: F403
from hikaseki.config.settings._oidc import *  # noqa: F403
