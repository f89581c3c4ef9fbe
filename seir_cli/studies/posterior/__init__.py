"""`seir fit --posterior`: draws from the joint posterior, by sequential Monte Carlo."""
