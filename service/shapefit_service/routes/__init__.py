"""One file a resource. Routes only speak HTTP."""
