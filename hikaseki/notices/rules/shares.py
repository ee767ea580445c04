"""Shares for publication."""

from hikaseki.core._shares import percentages as percentages
