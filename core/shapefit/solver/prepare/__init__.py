"""The first stage: scaling, the ridge's coordinates, and starting points."""
