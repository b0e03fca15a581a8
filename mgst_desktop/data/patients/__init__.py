"""From the tables of a data cut, wide or long, to one row of values for each patient."""
