"""Strategies that are rules, their particles, and the swarm that tunes them."""
