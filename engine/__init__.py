"""The statistics. Nothing here touches Qt, a database, files or plots."""
