package dev.ratelimit.internal.redis;

import dev.ratelimit.internal.redis.protocol.KeySpace;
import dev.ratelimit.internal.redis.protocol.SideKeys;
import dev.ratelimit.internal.redis.topology.KeyScan;
import dev.ratelimit.internal.store.KeySearch;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads a page of a search. The keys are judged here, since a pattern of {@code SCAN} can name only one spelling of a value. */
record KeyFinder(KeySearch search, KeyScan scan, KeySpace keys) {

    KeySearch.Page read() {
        List<String> found = new ArrayList<>();
        long start = System.nanoTime();
        do {
            add(scan.next(keys.everything()), found);
        } while (scan.hasNext() && !KeySearch.pageIsOver(found, start));
        return new KeySearch.Page(found, scan.cursor());
    }

    /** An account stands for its bucket only where that is missing, or the two would be found once each. */
    private void add(List<byte[]> scanned, List<String> found) {
        List<byte[]> ofAccounts = new ArrayList<>();
        for (byte[] key : scanned) {
            byte[] bucket = SideKeys.isAccount(key) ? SideKeys.bucketOf(key) : key;
            if (KeySpace.isBucket(bucket) && search.wanted().test(keys.keyOf(bucket))) {
                if (bucket.length == key.length) {
                    found.add(keys.keyOf(bucket));
                } else {
                    ofAccounts.add(bucket);
                }
            }
        }
        List<byte @Nullable []> values = scan.values(ofAccounts);
        for (int i = 0; i < values.size(); i++) {
            if (values.get(i) == null) {
                found.add(keys.keyOf(ofAccounts.get(i)));
            }
        }
    }
}
