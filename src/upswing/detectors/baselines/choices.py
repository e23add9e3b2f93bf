"""What a baseline's settings may be. `--help` imports this, so it imports no numerical library."""

from typing import Literal

Direction = Literal["up", "down", "both"]
LONGEST_WINDOW, LONGEST_MEAN = 365, 1000  # steps
