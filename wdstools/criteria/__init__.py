"""The only code that compares a result with a limit, and the design week over which a network must meet them."""
