"""Building, searching and serving a collection on a Ray cluster.

transom.ray.build("news", "parquet/", vector="embedding", label="time", id="url")
with transom.ray.open("news", replicas=2) as news:
    hits = news.search(queries, k=10, window=("2024-03", "2024-06"))
"""

from importlib.util import find_spec as _find_spec

# A folder named ray on the path would pass for a package without an origin.
if getattr(_find_spec("ray"), "origin", None) is None:
    raise ModuleNotFoundError("transom.ray needs Ray: pip install 'transom[ray]'", name="ray")

from ._build import build
from ._dispatch import UnreachableError
from ._remote import RemoteCollection, open
from ._runtime import connect
from ._server import Server, serve

__all__ = ["RemoteCollection", "Server", "UnreachableError", "build", "connect", "open", "serve"]

# Tracebacks and pickles then use the public names, which outlast the private modules.
for _public in (RemoteCollection, Server, UnreachableError, build, connect, open, serve):
    _public.__module__ = __name__
del _public
