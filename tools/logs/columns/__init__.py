"""Logs of named columns: a reader for each format, and the way from columns through a map to ticks."""
