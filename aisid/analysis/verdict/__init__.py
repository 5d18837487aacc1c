"""Step 4: compare a cell's sites, give each a verdict, and name the AIS."""
