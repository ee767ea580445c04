"""`{% load figures %}`: the number formats of `core.formats` as filters."""

from collections.abc import Callable
from typing import Any

from django import template

from hikaseki.core import formats

register = template.Library()


def _register(render: Callable[[Any], str]) -> None:
    register.filter(render.__name__, lambda value: "-" if value in (None, "") else render(value))


for _render in (
    formats.number,
    formats.kwh,
    formats.sen,
    formats.unit_price,
    formats.supply_point,
    formats.japanese_date,
):
    _register(_render)
