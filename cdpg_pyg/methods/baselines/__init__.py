"""The methods that the paper compares itself with, and the two trees that a planner would try first."""
