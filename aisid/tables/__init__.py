"""Tables of text and numbers, read however a person or a spreadsheet saved them."""
