"""Reading delimited text and Excel sheets, however they were saved."""
