"""Ray: the session, the actor and the pool that schedules calls on actors."""
