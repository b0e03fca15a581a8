"""One SQLite file per trial, and its audit trail. No statistics and no Qt."""
