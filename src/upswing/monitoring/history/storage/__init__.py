"""The SQLite file: opening it, its formats, and what a run reads from it and adds to it."""
