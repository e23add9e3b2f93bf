"""Stage 1: a file, a frame or an array becomes a table of cells under column names."""
