"""Parameter mismatch of coupled chaotic oscillators, from their bursts."""
