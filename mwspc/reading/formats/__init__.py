"""From a file to a table of text, in two steps.

First the file becomes a `Grid`, which is every cell as it stands: delimited.py and aligned.py split
text, and xlsx.py, xls.py and ods.py read workbooks. Then tabulation.py finds the header in the
grid, and makes a `Table` of the rows below it. sheet.py tells what kind a file is, and takes it
through both steps.
"""
