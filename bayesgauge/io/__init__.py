"""Files as people save them, read into studies.

Every format takes one road: `formats` gives cells, `table` columns, and `layout` their roles.
`study`, `baseline` and `limits` make values of those.
"""
