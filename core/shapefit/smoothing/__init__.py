"""Values and gradients of a fitted function, smoothed or as it is."""
