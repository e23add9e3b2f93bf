"""The evidence of a rise in each place, and the zones of neighbours in which it adds up."""
