"""From a planner's sites to an instance."""
