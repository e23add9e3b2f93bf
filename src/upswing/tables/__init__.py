"""Users' files and frames, turned into regular series."""
