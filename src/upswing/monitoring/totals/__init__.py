"""`--totals`: which series make up each total, and how their reports are added up."""
