"""`jaxnav montecarlo --vary`: the variants that it asks for, their folders and their outputs."""
