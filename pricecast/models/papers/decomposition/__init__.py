"""Splitting a series into components, one trailing window at a time.

A component's value depends on the samples after it, so a series is never split as a whole.
"""
