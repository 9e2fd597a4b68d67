"""The names of the models that can be estimated. Importing them loads no numerical library."""

MODELS = ("auto", "white", "poisson-gaussian", "correlated", "rician")
