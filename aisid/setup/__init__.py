"""What the user says about an experiment: the sheet of sites, and aisid.toml."""
