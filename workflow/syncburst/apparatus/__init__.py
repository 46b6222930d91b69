"""From the channels of a real apparatus to an estimate."""
