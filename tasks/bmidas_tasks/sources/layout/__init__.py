"""Where a sheet's tables are. `finding` has the kinds of layout, in the order in which they are tried."""

from bmidas_tasks.sources.layout.date_column import NoTableError
from bmidas_tasks.sources.layout.finding import find_layout, find_layouts
from bmidas_tasks.sources.layout.plain import Layout
