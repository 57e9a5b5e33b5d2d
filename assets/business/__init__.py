"""Whether to electrify, which machines first, and how to charge them."""
