"""The run history: the rows seen so far, the settings, and the alarms as they were issued."""
