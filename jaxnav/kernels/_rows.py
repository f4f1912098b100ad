def evaluate_rows(*a):
    raise NotImplementedError
