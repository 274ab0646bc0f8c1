"""What all requests share: the store, the cache, the limits on concurrency and the metrics."""
