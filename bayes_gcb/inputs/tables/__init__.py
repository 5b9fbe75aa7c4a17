"""From cells to tables: headers, units, and rows or columns of years."""
