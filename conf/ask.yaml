# The methods behind `ask`. One gives log-odds for independent rows, and one reads rows in time order.
ensemble: robust
series: lagged
