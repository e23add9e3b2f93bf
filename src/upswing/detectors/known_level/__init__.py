"""The rules of the paper, for a model whose level before the change is known."""
