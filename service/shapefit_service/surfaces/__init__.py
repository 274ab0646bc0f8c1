"""/v1/surfaces: option surfaces, and quotes from them."""
