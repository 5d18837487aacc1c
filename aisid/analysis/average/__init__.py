"""Step 2: clean the LFP, and average both channels on the spikes."""
