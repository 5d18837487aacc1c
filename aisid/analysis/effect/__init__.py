"""How a drug, or any other change of condition, changes the spike and its sink."""
