"""Correlation, comparison and regression over a study, with the cell as the unit."""
