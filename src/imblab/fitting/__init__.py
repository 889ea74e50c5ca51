"""Are the risks of a model right?"""
