"""The timing of any bus's traffic, from its frames alone: a log's, a live bus's, or a run's."""
