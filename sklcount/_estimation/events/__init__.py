"""The search for steps, pulses and decays of the mean at unknown times."""
