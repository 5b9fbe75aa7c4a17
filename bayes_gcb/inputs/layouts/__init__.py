"""From tables to series: a reader for each producer's layout."""
