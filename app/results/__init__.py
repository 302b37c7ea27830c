"""What the analyses return, and the tables and documents that show it.

No result knows its view. The two are joined here, so that even an unpickled result prints.
"""

from sinkeq.results.views.catalogue import register_views

register_views()
