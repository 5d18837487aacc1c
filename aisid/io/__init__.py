"""Files in, `Recording` out. neo and pyabf objects stop here."""
