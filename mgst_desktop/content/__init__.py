"""Results as words, tables and chart descriptions. No Qt, matplotlib or ReportLab."""
