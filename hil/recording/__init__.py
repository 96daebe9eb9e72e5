"""What a run records: the nodes' pages, the columns that they become, and the folder that keeps them."""
