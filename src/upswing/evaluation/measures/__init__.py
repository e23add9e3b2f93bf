"""False alarms and delays at a given threshold."""
