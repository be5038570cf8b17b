"""Logger files: their layout, times and values.

`reader` is the way in for readings, and `tables` for the ledger's small tables. A file passes through, in order:

    sources, workbook    the texts in an archive or workbook
    lines, cells         a text as runs of lines, and those as arrays of cells
    scan                 one text from top to bottom, again if a doubt was settled late; `hints` helps to settle it
    head, layout         where a table is, and what each column is for, by `names`, `units` and `clocks`
    body                 its rows: `stamps` and `zones` read times; `figures`, `values` and `qualities` read values;
                         `tags` sorts rows by tag; `strays` and `cuts` judge rows that have no time or no end
    batches, spool       the readings wait on disk until every file has been read
"""
