"""Make results again, from their files and their settings."""
