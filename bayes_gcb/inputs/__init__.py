"""From a user's bytes to series: `grid`, then `tables`, then `layouts`.

`reading` and `scenarios` choose the layout, and `dataset` sets a file over the `shipped` tables.
"""
