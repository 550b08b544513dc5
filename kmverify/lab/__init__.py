"""The conditioning lab: why poles miss, and where float64 ends."""
