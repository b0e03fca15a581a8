"""The `mgst` command. Commands gather arguments, call a use case and print what it returns."""
