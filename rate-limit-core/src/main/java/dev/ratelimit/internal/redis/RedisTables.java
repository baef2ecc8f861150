package dev.ratelimit.internal.redis;

import dev.ratelimit.internal.redis.protocol.KeySpace;
import dev.ratelimit.internal.redis.protocol.RedisRequest;
import dev.ratelimit.internal.redis.protocol.TableCall;
import dev.ratelimit.internal.redis.topology.Topology;
import dev.ratelimit.internal.table.Table;
import dev.ratelimit.internal.table.Tables;
import org.jspecify.annotations.Nullable;

/** The tables in Redis. Each is one key, so it needs no more of a cluster or a proxy than a bucket does. */
record RedisTables(Topology topology, KeySpace keys) implements Tables {

    @Override
    public Page read(Table table, @Nullable String after, int rows) {
        return send(TableCall.reading(table, after, rows)).page();
    }

    @Override
    public int write(Table table, Write write) {
        return send(TableCall.writing(table, write)).changed();
    }

    private TableCall send(TableCall call) {
        RedisRequest request = RedisRequest.onTable(keys.table(call.table()), call);
        topology.submit(request);
        RedisStore.await(request);
        return call;
    }
}
