"""Compiled code, which a reader can pass by. Its callers say what it computes, and the tests hold it
against R and plain NumPy.
"""
