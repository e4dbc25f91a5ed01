"""Today's curves, and how they are fitted to quotes."""
