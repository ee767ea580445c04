from hikaseki.config.formats import *  # noqa: F403
