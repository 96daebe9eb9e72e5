"""`yawline run --live`: a page on which to watch, drive and tune a run. page/uplot is uPlot 1.6.32, unchanged."""
