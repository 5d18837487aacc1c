"""From files to results: the steps of each command, end to end."""
