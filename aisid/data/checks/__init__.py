"""What the method assumes of a recording, as one list of named checks."""
