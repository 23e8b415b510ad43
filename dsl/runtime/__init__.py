"""Runs compiled schemes and stores their results. Imports neither sympy nor lark."""
