"""Users' data in; subgroups out. Start at source.py.

A file (formats/) or a frame (frames.py) becomes a `Table` of columns, and grouping/ makes subgroups
of it, with cells/ to say what a piece of text means. Lists and arrays leave nothing to infer, so
arrays.py takes them by a shorter road. division.py divides one table among several charts, and
references/ is where the reference and the new data meet.

Whatever had to be assumed is told in a note, and whatever may have been misread in a doubt.
"""
