package dev.ratelimit.spring.internal.config;

import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.metering.WindowUsage;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.internal.usage.QuotaOwner;
import dev.ratelimit.spring.UsageRecord;
import java.time.Instant;
import java.util.Collections;
import java.util.Map;

/** A row of an export, whose key is taken apart only if somebody asks. */
public record ExportedUsage(QuotaOwner owner, WindowUsage row) implements UsageRecord {

    @Override
    public String key() {
        return row.key();
    }

    @Override
    public Map<String, String> values() {
        return Collections.unmodifiableMap(owner.values(key()));
    }

    @Override
    public String period() {
        return owner.period(key());
    }

    @Override
    public Instant windowStartsAt() {
        return Micros.toInstant(row.start());
    }

    @Override
    public Instant windowEndsAt() {
        return Micros.toInstant(row.end());
    }

    @Override
    public long limit() {
        return row.limit();
    }

    @Override
    public long used() {
        return row.used();
    }

    @Override
    public long fromCredits() {
        return row.fromCredits();
    }

    @Override
    public long overage() {
        return row.overage();
    }

    @Override
    public String toString() {
        return "UsageRecord[" + Text.printable(key()) + ", " + used() + " of " + limit() + " from " + windowStartsAt()
                + " to " + windowEndsAt() + ", " + fromCredits() + " from credits, " + overage() + " overage]";
    }
}
