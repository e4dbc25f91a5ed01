"""Rows of text from each kind of file that holds a table. Nothing here knows what a column means."""
