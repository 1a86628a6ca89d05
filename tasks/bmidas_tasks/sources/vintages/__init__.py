"""Tables that carry their own vintages: `triangles` have a column for each, and `long_tables` a column that names it.

`editions` turns the vintages' labels into days, and `changes` the values into what was known on each day.
"""

from bmidas_tasks.sources.vintages.changes import Changes, snapshots_of, with_withdrawals
from bmidas_tasks.sources.vintages.long_tables import Published, find_published
