"""The public layer: functions, results, and all that lies between a caller and the algorithms."""
