"""Programs that step a system through time: the methods, the schedule and event location."""
