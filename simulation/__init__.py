"""Simulated cells and a simulated rig, for recordings/, the tests and the benchmarks."""
