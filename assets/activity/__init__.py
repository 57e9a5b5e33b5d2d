"""Raw logs into cleaned spells of work, rest and haulage."""
