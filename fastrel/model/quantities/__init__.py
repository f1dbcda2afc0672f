"""Numbers with units, as a user writes them: 500, "30 min", "1000 FIT", "$1,200".

parsing.py is the entry, and reads the plain forms itself. kinds.py says which units and range each quantity has. The
other files, for the freer forms, are imported only when a model or a catalogue has one.
"""
