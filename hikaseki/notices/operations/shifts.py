"""Released names of what is now in `core.fan_out`."""

from hikaseki.core import fan_out

start_shift = fan_out.start_shift
is_relieved = fan_out.shift_is_over
