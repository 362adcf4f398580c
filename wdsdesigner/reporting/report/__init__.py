"""The design report: one content, written as HTML or as PDF."""
