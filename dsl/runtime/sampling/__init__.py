"""Reads a solution between its nodes and between its snapshots."""
