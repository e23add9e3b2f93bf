"""A vector of doubles, for loops that the compiler would not vectorise by itself."""
