"""From the files that statisticians are sent to estimates and an account of every patient."""
