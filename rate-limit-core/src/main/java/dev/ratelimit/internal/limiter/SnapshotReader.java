package dev.ratelimit.internal.limiter;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Algorithms;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.algorithm.SnapshotFields;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Contents;
import dev.ratelimit.internal.store.Controls;
import dev.ratelimit.internal.text.Text;

/** Reads a snapshot, and accepts nothing that a store could not have written. */
final class SnapshotReader {

    private static final int MAX_LENGTH = 16_000_000;

    private SnapshotReader() {}

    static Snapshot read(String json) {
        long version;
        try {
            if (json.length() > MAX_LENGTH) {
                throw new IllegalArgumentException("it is over " + MAX_LENGTH + " characters long");
            }
            SnapshotFields fields = new SnapshotFields("it", Json.parse(json));
            version = fields.number("version", 0, Integer.MAX_VALUE);
            if (version == Snapshot.VERSION) {
                return snapshot(fields);
            }
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException("The snapshot is damaged: " + e.getMessage(), e);
        }
        throw new IllegalArgumentException(
                "The snapshot is of version " + version + ", but this release reads only version " + Snapshot.VERSION);
    }

    private static Snapshot snapshot(SnapshotFields fields) {
        String key = fields.text("key");
        long takenAt = fields.time("takenAt", 0, Micros.LATEST);
        Limit limit = limit(new SnapshotFields("'limit'", fields.take("limit")));
        Controls controls = controls(fields, limit, takenAt);
        Contents contents = new Contents(limit, Algorithms.of(limit).readSnapshot(limit, fields), controls);
        fields.checkAllRead();
        return new Snapshot(key, takenAt, contents);
    }

    private static Limit limit(SnapshotFields fields) {
        String algorithm = fields.text("algorithm");
        long capacity = fields.number("capacity", 0, Claim.MAX_TOKENS);
        Limit limit = Algorithms.named(algorithm)
                .orElseThrow(
                        () -> new IllegalArgumentException("'" + Text.printable(algorithm) + "' is not an algorithm"))
                .readLimit(capacity, fields);
        fields.checkAllRead();
        return limit;
    }

    private static Controls controls(SnapshotFields fields, Limit limit, long takenAt) {
        Controls controls = Controls.NONE.withBlock(end(fields, "blockedUntil", takenAt, 0));
        if (!(fields.take("overridden") instanceof Boolean overridden)) {
            throw new IllegalArgumentException("'overridden' must be true or false");
        }
        if (!overridden) {
            return controls;
        }
        Arguments.notHardBlock("override", limit, "no store holds one");
        return controls.withOverride(limit, end(fields, "overriddenUntil", takenAt, Micros.FOREVER), 0);
    }

    private static long end(SnapshotFields fields, String name, long takenAt, long ifAbsent) {
        return fields.has(name) ? fields.time(name, takenAt + 1, Micros.LATEST + Micros.HORIZON) : ifAbsent;
    }
}
