"""Reading tables as people save them. A file is read right, or refused with the reason.

Start at `table.read_table`, which calls the steps in order. docs/files.md states the rules.

From bytes to rows
    formats     text, workbook or Stata? Any other format is refused by name
    encodings   bytes to text
    delimited   text to rows, by the likeliest delimiter; `aligned` if that is the space
    workbook    sheets to rows, by python-calamine; `sheet_xml` adds what that does not tell
    stata       variables to columns, by pandas
From rows to columns
    layout      which rows are the table; `header` finds its names, and `totals` its sums
From cells to values
    numbers     one cell as a number: 1.234,5 or (12) or 12 %
    missing     one cell as a missing value, and numbers that look like a code for one
    columns     a column as numbers or as labels; `kinds` tells identifiers and dates
Shortcuts that give the same table, and can be skipped on a first reading
    quick       a long clean text, straight to columns
    plain       a column of plain numbers, at once

`cells` has the vocabulary that they share.
"""
