"""Tables of numbers as people save them: the one CSV reader of traces, paths and logs, with column names and units."""
