"""From a voltage movie to arrival times and speeds. `analysis` runs the steps in order."""
