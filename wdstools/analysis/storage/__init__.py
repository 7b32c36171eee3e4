"""Storage and supply: what is needed, what is built, and where a tank should stand."""
