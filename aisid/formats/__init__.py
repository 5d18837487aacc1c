"""One reader for each format of recording. neo and pyabf objects stop here."""
