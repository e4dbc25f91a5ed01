"""From a job's model settings and option quotes to calibrated models."""
