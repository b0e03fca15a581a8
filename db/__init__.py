"""The trial file: models, migrations and the audit trail."""
