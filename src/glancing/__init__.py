"""Background-gas collision rates and vacuum pressure from cold-atom trap survival."""
