"""Current steps: resting potential, input resistance, rheobase and the F–I curve."""
