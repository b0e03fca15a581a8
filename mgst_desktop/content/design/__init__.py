"""What is shown of a design and of its studies."""
