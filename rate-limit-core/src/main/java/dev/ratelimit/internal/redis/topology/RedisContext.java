package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.internal.redis.connection.Connector;
import dev.ratelimit.internal.redis.connection.RedisSettings;
import dev.ratelimit.internal.redis.connection.Retries;

/** What every node and topology works with. */
public record RedisContext(
        RedisSettings settings,
        Connector connector,
        Availability availability,
        Retries retries,
        RecentReleases recentReleases) {}
