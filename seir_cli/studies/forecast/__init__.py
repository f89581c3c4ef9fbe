"""`seir forecast`: a particle filter on the engine, and the scores of its forecasts."""
