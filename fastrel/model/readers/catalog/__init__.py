"""Parts lists, as spreadsheets save them: file → rows of cells → columns → parts → the model's components."""
