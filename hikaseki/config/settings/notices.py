"""Documents and when they go out."""

from hikaseki.config.settings.environment import env

# Month and day, in the year after the plan year.
HIKASEKI_ATTRIBUTE_NOTICE_FROM = env.str("HIKASEKI_ATTRIBUTE_NOTICE_FROM", "") or "07-01"
# Folders of further fonts, for characters that Noto Sans JP lacks.
HIKASEKI_FONT_DIRS = env.list("HIKASEKI_FONT_DIRS", default=[])
