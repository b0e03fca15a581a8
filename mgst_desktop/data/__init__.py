"""From the files that statisticians are sent to estimates and an account of every patient.

`cut.analyse_cut` takes the steps in turn: `readers` turn files into tables, `cells` reads their
numbers, and `patients` matches values to patients and says what became of each.
"""
