package dev.ratelimit.internal.limiter;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Algorithms;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.internal.store.Contents;
import dev.ratelimit.internal.store.Controls;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.LongUnaryOperator;

/** A bucket's contents at one time, and their JSON. docs/reference/formats.md describes it. */
record Snapshot(String key, long takenAt, Contents contents) {

    static final int VERSION = 1;

    String toJson() {
        Map<String, Object> json = new LinkedHashMap<>();
        json.put("version", VERSION);
        json.put("key", key);
        json.put("takenAt", time(takenAt));
        json.put("limit", limit(contents.limit()));
        Algorithms.of(contents.limit()).writeSnapshot(contents.usage(), json);
        Controls controls = contents.controls();
        json.put("overridden", controls.override() != null);
        if (controls.overrideExpires()) {
            json.put("overriddenUntil", time(controls.overriddenUntil()));
        }
        if (controls.blockedUntil() != 0) {
            json.put("blockedUntil", time(controls.blockedUntil()));
        }
        return Json.write(json);
    }

    /** A store whose clock is behind the snapshot's takes it as made just now, rather than stall until that time. */
    Contents contentsSeenFrom(long now) {
        long ahead = takenAt - now;
        if (ahead <= 0) {
            return contents;
        }
        LongUnaryOperator shift = time -> time == 0 || time == Micros.FOREVER ? time : time - ahead;
        Controls controls = contents.controls();
        return new Contents(
                contents.limit(),
                contents.usage().earlierBy(ahead),
                new Controls(
                        shift.applyAsLong(controls.blockedUntil()),
                        controls.override(),
                        shift.applyAsLong(controls.overriddenUntil()),
                        0));
    }

    private static Map<String, Object> limit(Limit limit) {
        Map<String, Object> json = new LinkedHashMap<>();
        json.put("algorithm", Algorithms.of(limit).name());
        json.put("capacity", limit.capacity());
        Algorithms.of(limit).writeLimit(limit, json);
        return json;
    }

    private static String time(long micros) {
        return Micros.toInstant(micros).toString();
    }
}
