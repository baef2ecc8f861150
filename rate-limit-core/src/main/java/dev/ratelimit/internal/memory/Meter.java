package dev.ratelimit.internal.memory;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.store.Contents;
import dev.ratelimit.internal.store.Controls;
import dev.ratelimit.internal.store.Level;
import dev.ratelimit.internal.store.Micros;
import dev.ratelimit.internal.store.TokenLevel;
import dev.ratelimit.internal.store.WindowLevel;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One bucket's tokens, which can be read under either algorithm. A log keeps the token fields up to date as well, and
 * tokens read as a log of one entry, so a change of algorithm hands out no fresh budget.
 */
class Meter {

    private long tokens;
    private long fraction;
    private long period = 1;
    private long at;
    private long newAt;
    private @Nullable WindowLog log;

    /** When the bucket has filled up under the limit of its last write; 0 if that left it full. */
    final long newAt() {
        return newAt;
    }

    final Level level(Limit limit, long cost, long now) {
        return isWindow(limit) ? log(limit, now).level(limit, cost, now, newAt) : tokenLevel(limit, now);
    }

    /** Takes tokens from the level that was just read, into debt if need be. Taking 0 brings the bucket up to now. */
    final Level take(Level level, long amount, long now) {
        if (level instanceof TokenLevel bucket) {
            return write(bucket.plus(-amount));
        }
        return write(level.limit(), now, entries -> entries.add(now, amount));
    }

    /** Gives back tokens that are missing from the level; a window forgets its newest. */
    final void give(Level level, long amount, long now) {
        if (level instanceof TokenLevel bucket) {
            write(bucket.plus(amount));
        } else {
            write(level.limit(), now, entries -> entries.removeNewest(amount));
        }
    }

    final void refund(Level level, long amount, long chargedAt, long now) {
        if (level instanceof TokenLevel bucket) {
            write(bucket.plus(amount));
        } else {
            write(level.limit(), now, entries -> entries.removeAt(chargedAt, amount));
        }
    }

    final void fill() {
        newAt = 0;
        log = null;
    }

    final Contents export(Limit limit, Controls controls, long now) {
        if (isWindow(limit)) {
            return new Contents(
                    limit, 0, 0, 0, log(limit, now).entriesAfter(now - Micros.of(limit.window())), controls);
        }
        TokenLevel level = tokenLevel(limit, now);
        return new Contents(limit, level.tokens(), level.fraction(), level.at(), List.of(), controls);
    }

    final void replaceWith(Contents contents, long now) {
        Limit limit = contents.limit();
        fill();
        if (isWindow(limit)) {
            write(limit, now, entries -> {
                contents.log().forEach(entry -> entries.add(entry.at(), entry.tokens()));
                entries.dropUpTo(now - Micros.of(limit.window()));
            });
        } else {
            write(new TokenLevel(limit, contents.tokens(), contents.fraction(), contents.at(), Micros.FOREVER)
                    .advancedTo(now)
                    .plus(0));
        }
    }

    private TokenLevel tokenLevel(Limit limit, long now) {
        return TokenLevel.resume(limit, tokens, fraction, period, at, newAt).advancedTo(now);
    }

    private WindowLog log(Limit limit, long now) {
        if (now < newAt && log != null) {
            return log;
        }
        WindowLog fresh = new WindowLog();
        if (now < newAt) {
            fresh.add(at, limit.capacity() - Math.max(0, Math.min(tokens, limit.capacity())));
        }
        return fresh;
    }

    private TokenLevel write(TokenLevel level) {
        tokens = level.tokens();
        fraction = level.fraction();
        period = level.period();
        at = level.at();
        newAt = level.newAt();
        log = null;
        return level;
    }

    private WindowLevel write(Limit limit, long now, Consumer<WindowLog> change) {
        long window = Micros.of(limit.window());
        WindowLog entries = log(limit, now);
        entries.dropUpTo(now - window);
        change.accept(entries);
        if (entries.isEmpty()) {
            fill();
        } else {
            tokens = limit.capacity() - entries.tokens();
            fraction = 0;
            at = entries.newestTime();
            newAt = at + window;
            log = entries;
        }
        return entries.level(limit, 0, now, newAt);
    }

    private static boolean isWindow(Limit limit) {
        return limit.algorithm() == Limit.Algorithm.SLIDING_WINDOW;
    }
}
