"""How long work reports to a progress bar."""

from collections.abc import Callable

Advance = Callable[[float], None]  # called with each amount that is done
