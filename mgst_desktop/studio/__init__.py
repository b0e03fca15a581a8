"""The design studio's model: a design while it is being typed. Nothing here imports Qt."""
