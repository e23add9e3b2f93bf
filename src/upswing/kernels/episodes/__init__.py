"""From alarms to episodes, one for each event, and the onset and growth of each."""
