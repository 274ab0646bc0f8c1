"""The last stage: how well a surface fits its quotes, and the arbitrage among them."""
