"""What the symbolic methods of `Problem` return: results in plain sympy, which show themselves."""
