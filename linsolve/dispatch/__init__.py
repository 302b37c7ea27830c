"""The backend interface, the configuration, and the rules by which ``auto`` chooses."""
