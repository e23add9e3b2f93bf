"""Where each series stands, in words: for the terminal, and for the page."""
