"""The tables of a committee's meeting: conduct, safety and descriptive efficacy.

`tables.py` has the results, and is quick to import. `meeting.py` computes them.
"""
