"""The processes that fit: a pool of RQ workers, each of which runs its jobs in a work-horse."""
