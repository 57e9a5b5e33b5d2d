"""What the search and the proofs share: the instance as arrays, and compiled code over them."""
