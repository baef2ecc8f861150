package dev.ratelimit.internal.redis.connection;

import io.lettuce.core.RedisCredentialsProvider;
import java.util.stream.Stream;

/** What the application's Lettuce can do. Spring Boot chooses its version, which may be older than the one compiled against. */
final class LettuceVersion {

    /** Credentials that change while a connection is open came with Lettuce 6.6, and so with Spring Boot 3.5. */
    static final boolean STREAMS_CREDENTIALS = Stream.of(RedisCredentialsProvider.class.getMethods())
            .anyMatch(method -> method.getName().equals("supportsStreaming"));

    private LettuceVersion() {}
}
