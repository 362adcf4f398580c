"""Schedules, spreadsheets and reports of a verified design."""
