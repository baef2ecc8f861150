package dev.ratelimit.internal.redis;

import dev.ratelimit.internal.metering.UsageScan;
import dev.ratelimit.internal.metering.WindowUsage;
import dev.ratelimit.internal.redis.connection.Connection;
import dev.ratelimit.internal.redis.protocol.KeySpace;
import dev.ratelimit.internal.redis.protocol.SideKeys;
import dev.ratelimit.internal.redis.protocol.StoredAccount;
import dev.ratelimit.internal.redis.topology.KeyScan;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads a page of kept usage from the quotas' accounts, and from their histories where a window has moved there. */
final class UsageReader {

    /** Where few keys are wanted among many, a page ends after this long although it is not full. */
    private static final long LONGEST_PAGE_NANOS = Duration.ofMillis(500).toNanos();

    private final UsageScan wanted;
    private final KeyScan scan;
    private final KeySpace keys;
    private final List<WindowUsage> rows = new ArrayList<>();

    UsageReader(UsageScan wanted, KeyScan scan, KeySpace keys) {
        this.wanted = wanted;
        this.scan = scan;
        this.keys = keys;
    }

    UsageScan.Page read() {
        byte[] pattern = keys.accountsHolding(wanted.keyPart());
        long start = System.nanoTime();
        do {
            readAccounts(scan.next(pattern).stream()
                    .filter(account -> wanted.keys().test(keyOf(account)))
                    .toList());
        } while (scan.hasNext() && rows.size() < wanted.rows() && System.nanoTime() - start < LONGEST_PAGE_NANOS);
        return new UsageScan.Page(rows, scan.cursor());
    }

    /** A window only ever moves from the account to the history, so reading them in that order cannot miss it. */
    private void readAccounts(List<byte[]> accounts) {
        List<byte[]> archived = new ArrayList<>();
        List<byte @Nullable []> values = scan.values(accounts);
        for (int i = 0; i < accounts.size(); i++) {
            byte[] value = values.get(i);
            StoredAccount account = value == null ? null : new StoredAccount(value);
            if (account != null && account.isArchived(wanted.at())) {
                archived.add(accounts.get(i));
            } else if (account != null) {
                add(account.usage(keyOf(accounts.get(i)), wanted.at(), wanted.now()));
            }
        }
        List<List<byte[]>> windows = scan.ask(
                CommandType.ZRANGEBYLEX,
                archived.stream().map(this::windowInHistory).toList());
        for (int i = 0; i < archived.size(); i++) {
            for (byte[] window : windows.get(i)) {
                add(StoredAccount.Window.of(window, 0).usage(keyOf(archived.get(i)), wanted.at(), wanted.now()));
            }
        }
    }

    private CommandArgs<byte[], byte[]> windowInHistory(byte[] account) {
        return Connection.words()
                .add(SideKeys.ofHistory(SideKeys.bucketOf(account)))
                .add(StoredAccount.endingAfter(wanted.at()))
                .add("+")
                .add("LIMIT")
                .add(0)
                .add(1);
    }

    private String keyOf(byte[] account) {
        return keys.keyOf(SideKeys.bucketOf(account));
    }

    private void add(@Nullable WindowUsage row) {
        if (row != null) {
            rows.add(row);
        }
    }
}
