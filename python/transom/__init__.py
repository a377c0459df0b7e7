"""The k nearest vectors among those whose label lies in a window.

index = transom.Index.build(vectors, labels)
hits = index.search(queries, k=10, window=("2024-03-01", "2024-06-30"))
"""

from ._collection.collection import Collection
from ._core import VERSION as _VERSION
from ._core import Error
from ._index import Index, open
from ._results import Explanation, Hits, Points

__all__ = ["Collection", "Error", "Explanation", "Hits", "Index", "Points", "open"]
__version__: str = _VERSION

# Tracebacks and pickles then use the public names, which outlast the private modules.
for _public in (Collection, Explanation, Hits, Index, Points, open):
    _public.__module__ = __name__
del _public
