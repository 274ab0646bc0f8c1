"""The processes that fit: a pool of RQ workers, each of which forks a work-horse for a job."""
