"""The reports, each as a document of sections."""
