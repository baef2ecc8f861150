package dev.ratelimit.internal.redis.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.lettuce.core.cluster.SlotHash;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class SideKeysTest {

    @Test
    void eachIsInTheBucketsSlotUnderAKeyThatNoBucketHas() {
        Random random = new Random(1);
        String letters = "{{}}ab:09é日";
        for (int i = 0; i < 100_000; i++) {
            StringBuilder text = new StringBuilder();
            random.ints(random.nextInt(12), 0, letters.length()).forEach(index -> text.append(letters.charAt(index)));
            byte[] key = text.toString().getBytes(UTF_8);
            byte[] counts = SideKeys.ofBans(key);

            assertThat(SlotHash.getSlot(counts)).as("%s", text).isEqualTo(SlotHash.getSlot(key));
            assertThat(Arrays.copyOf(counts, key.length)).isEqualTo(key);
            assertThat(counts[key.length]).isEqualTo((byte) 0xFF);
            for (byte[] other :
                    List.of(SideKeys.ofAccount(key), SideKeys.ofHistory(key), SideKeys.ofGrant(key, "id" + i))) {
                assertThat(SlotHash.getSlot(other)).as("%s", text).isEqualTo(SlotHash.getSlot(key));
            }
            assertThat(SideKeys.bucketOf(SideKeys.ofAccount(key))).isEqualTo(key);
            assertThat(SlotHash.getSlot(SideKeys.inSlot("p:".getBytes(UTF_8), i % 16384)))
                    .isEqualTo(i % 16384);
        }
    }
}
