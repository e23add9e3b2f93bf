"""Late reports in a history: those that the files date, and those that its revisions show."""
