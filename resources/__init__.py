"""Examples, fonts, icons and qualification cases that ship with the program."""
