"""Option surfaces without static arbitrage. Start at `fit.fit_surface` and `pricer.Pricer`.

Quotes, sent as lists or found in a table by `reading`, become a checked `Chain`. `market` puts
them in forward terms, `program` poses the fit and solves it, and `report` compares the result with
the quotes. The `Surface` that results is a mixture of lognormals for each expiry.

| Term | Meaning |
|---|---|
| F, D | an expiry's forward and discount factor |
| k | moneyness, strike / F |
| time value | the price of the out-of-the-money option at k, over D × F |
| total volatility, `total_vol` | volatility × √years: the standard deviation of the log price |
| ATM | at the money, k = 1 |
"""
