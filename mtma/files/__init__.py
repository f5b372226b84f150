"""Reading tables as people save them. A file is read right, or refused with the reason.

bytes (`formats`) -> text (`encodings`) -> rows (`delimited`, `aligned`, `workbook`) -> header and
body (`header`, `layout`, `totals`) -> typed columns (`numbers`, `missing`, `columns`, `plain`) ->
a `table.Table`. A Stata file (`stata`) and a long clean text (`quick`) go straight to columns.
"""
