package dev.ratelimit.internal.fleet;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.table.MemoryTables;
import dev.ratelimit.internal.table.Row;
import dev.ratelimit.internal.table.Table;
import dev.ratelimit.internal.table.Tables;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisProcess;
import io.lettuce.core.AclSetuserArgs;
import io.lettuce.core.ScriptOutputType;
import io.lettuce.core.protocol.CommandType;
import java.time.Duration;
import java.time.Instant;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** The tables in Redis and in memory are twins. */
class TablesTest {

    private static final long SECOND = 1_000_000;
    private static final List<String> IDS = List.of("a", "ab", "a\u0000", "b:ü", "\ud800", "\uffff", "c\n", "{tag}");

    private final ManualClock clock = new ManualClock();
    private final RedisProcess redis = RedisProcess.start();
    private final Limiter onRedis = Limiter.of(RedisRateLimiter.builder(redis.url())
            .clock(clock)
            .timeout(Duration.ofSeconds(30))
            .build());
    private final List<Tables> both =
            List.of(new MemoryTables(this::now), onRedis.store().tables());

    @AfterEach
    void close() {
        onRedis.close();
        redis.close();
    }

    private long now() {
        return Micros.of(clock.instant());
    }

    @Test
    void randomWritesLeaveBothWithTheSameRows() {
        Random random = new Random(26);
        for (int step = 0; step < 600; step++) {
            List<Row> rows = IntStream.range(0, 1 + random.nextInt(3))
                    .mapToObj(i -> {
                        Row row = new Row(
                                IDS.get(random.nextInt(IDS.size())),
                                "v" + random.nextInt(2),
                                random.nextInt(12) == 0 ? Micros.FOREVER : now() + random.nextInt(4) * SECOND);
                        return switch (random.nextInt(6)) {
                            case 0 -> Row.removal(row.id());
                            case 1 -> row.removal();
                            default -> row;
                        };
                    })
                    .toList();
            Tables.Write write = new Tables.Write(rows, random.nextInt(4) == 0, 0);
            Tables.Version before = both.get(1).read(Table.BLOCKS, null, 0).version();

            int changed = both.get(1).write(Table.BLOCKS, write);

            assertThat(changed)
                    .as("step %d: %s", step, write)
                    .isEqualTo(both.get(0).write(Table.BLOCKS, write));
            assertThat(both.get(1).read(Table.BLOCKS, null, 0).version().equals(before))
                    .isEqualTo(changed == 0);
            assertThat(TableCopy.readAll(both.get(1), Table.BLOCKS, 3))
                    .containsExactlyInAnyOrderElementsOf(TableCopy.readAll(both.get(0), Table.BLOCKS, 3));
            clock.advance(Duration.ofSeconds(random.nextInt(3) / 2));
        }
    }

    private Tables.Write rows(int count) {
        return new Tables.Write(
                IntStream.range(0, count)
                        .mapToObj(i -> new Row("k" + i, "", now() + (i + 1) * SECOND))
                        .toList(),
                false,
                0);
    }

    @Test
    void aFullTableDropsWhatEndsFirstAndSaysSoOrRefuses() {
        for (Tables tables : both) {
            tables.writeAll(Table.INSTANCES, rows(Table.INSTANCES.capacity() + 2));
            assertThat(TableCopy.readAll(tables, Table.INSTANCES, 250))
                    .hasSize(Table.INSTANCES.capacity())
                    .map(Row::id)
                    .doesNotContain("k0", "k1");
            assertThat(tables.read(Table.INSTANCES, null, 0).droppedUntil()).isEqualTo(now() + 2 * SECOND);

            assertThatIllegalArgumentException()
                    .isThrownBy(() -> tables.writeAll(Table.DIRECTIVES, rows(Table.DIRECTIVES.capacity() + 1)))
                    .withMessageContaining("at most 20000 directives");
            assertThat(tables.read(Table.DIRECTIVES, null, 1).rows())
                    .map(Row::id)
                    .containsExactly("k0");
        }
    }

    /** The bytes are those that docs/reference/formats.md describes, and later releases must read them. */
    @Test
    void theStoredLayoutIsFixedAndTheKeyExpires() {
        clock.set(Instant.parse("2030-01-01T00:00:00Z"));
        both.get(1)
                .write(
                        Table.DIRECTIVES,
                        new Tables.Write(
                                List.of(new Directive(Directive.Kind.DENY, "::2", 1, now() + 60 * SECOND).row()),
                                false,
                                0));
        String born = "%014x".formatted(now());
        String end = "%014x".formatted(now() + 60 * SECOND);
        String id = HexFormat.of().formatHex("deny:::2".getBytes(UTF_8));

        List<Object> stored = redis.commands().eval("""
local key, hex = 'ratelimit:\\255directives', {}
for i, member in ipairs(redis.call('ZRANGE', key, 0, -1)) do
  hex[i] = string.gsub(member, '.', function(c) return string.format('%02x', string.byte(c)) end)
end
return {table.concat(hex, ' '), redis.call('TTL', key)}
""", ScriptOutputType.MULTI);

        assertThat(stored.get(0))
                .isEqualTo("19" + born + "00000000000001" + "00000000000000" + end + " 1a" + id + "ff" + end
                        + "312e30 1b" + end + id);
        assertThat((Long) stored.get(1)).isPositive();
    }

    @Test
    void anAclWithoutSortedSetsCostsOnlyTheTables() {
        redis.commands().aclSetuser("default", AclSetuserArgs.Builder.removeCommand(CommandType.ZRANGEBYLEX));

        assertThatThrownBy(() -> both.get(1).read(Table.DIRECTIVES, null, 0))
                .isInstanceOf(StoreException.class)
                .hasMessageContaining("+zrangebylex");
        assertThat(onRedis.bucket("k", Limit.parse("5/1m")).tryConsume().source())
                .isEqualTo(Source.REDIS);
    }
}
