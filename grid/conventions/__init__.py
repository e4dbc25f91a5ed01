"""Dates, calendars, day counts, schedules and rate indices."""
