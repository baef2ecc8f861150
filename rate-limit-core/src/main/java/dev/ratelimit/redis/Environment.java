package dev.ratelimit.redis;

/** What every node and topology works with. */
record Environment(Settings settings, Connector connector, Availability availability, Retries retries) {}
