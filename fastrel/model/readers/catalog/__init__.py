"""Parts catalogues: lists of parts, as people keep them in spreadsheets, read as the components of a model.

  formats/  a CSV or xlsx file becomes a `Worksheet` of rows of text cells (worksheet.py, cells.py)
  columns/  the header is found, and each column is matched to a key of a component, such as mtbf
  units/    each column's unit is found in its header, in a note, in a comment or in another column
  parts/    each row becomes a part, and those that the model names become its components
  wording/  what the words of a header or a note mean, which the others all ask

Start at `read_catalog` in parts/reader.py. settings.py holds what the model itself says under [catalog].

One rule runs through it all: a unit that the file states anywhere is either applied, or the file is refused with the
cell named. A fault in a row that the model does not use is only a warning.
"""
