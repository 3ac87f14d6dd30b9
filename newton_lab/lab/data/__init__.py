"""Reading a table of measurements from a text file, as people and spreadsheets save it."""
