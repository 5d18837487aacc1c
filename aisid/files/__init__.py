"""Files of any kind: finding them, decoding their text, and writing them safely."""
