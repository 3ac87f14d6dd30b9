"""`Table` and its formats, and the tables of steps, results and analyses."""
