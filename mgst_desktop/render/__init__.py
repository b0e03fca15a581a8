"""Content drawn as plots and as PDF files."""
