"""Getting mail to a relay: the queue, the connections, the limits and what a refusal means."""
