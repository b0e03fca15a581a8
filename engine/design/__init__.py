"""What a trial sets out to test: its specification, spending functions and null region."""
