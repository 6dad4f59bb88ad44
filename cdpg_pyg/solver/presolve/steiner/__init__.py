"""Tests for classic Steiner tree problems: D is 0, and every edge costs the same both ways."""
