"""A directory of indexes, each for one range of labels, that behaves as one index.

Each module uses only those before it: manifest, cutting, routing, files, shards, snapshot, changes,
handle, collection.
"""
