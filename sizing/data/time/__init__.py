"""Stamps as files write them, the clock that they are on, and the even grid in UTC that they come to."""
