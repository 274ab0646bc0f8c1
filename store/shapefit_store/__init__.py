"""All that is kept in Redis: its keys, its formats and the states of a job."""
