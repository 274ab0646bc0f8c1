"""Option surfaces without static arbitrage. Start at `fit.fit_surface` and `pricer.Pricer`.

Quotes, sent as lists or found in a table by `layouts`, become a checked `Chain`. `forwards` puts
them in forward terms, `program` poses the fit and `interior` solves it. The `Surface` that results
is a mixture of lognormals for each expiry.

| Symbol | Meaning |
|---|---|
| F, D | an expiry's forward and discount factor |
| k | moneyness, strike / F |
| time value | the price of the out-of-the-money option at k, over D × F |
| width | the standard deviation of a logarithm: volatility × √years |
"""
