package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.internal.redis.connection.Connector;
import dev.ratelimit.internal.redis.connection.Retries;
import dev.ratelimit.internal.redis.connection.Settings;

/** What every node and topology works with. */
public record Environment(Settings settings, Connector connector, Availability availability, Retries retries) {}
