"""From bytes to cells: encodings, delimiters, workbooks, and one cell as a number or a date."""
