"""From a wanted rate of false alarms to a threshold."""
