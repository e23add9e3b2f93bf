"""Where each series is, from the file that `--places` names."""
