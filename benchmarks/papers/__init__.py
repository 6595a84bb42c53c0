"""The experiments of the four papers, and the targets of the models built from them."""
