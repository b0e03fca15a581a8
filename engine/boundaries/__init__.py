"""Error spending from one look to the next, which planning and monitoring share."""
