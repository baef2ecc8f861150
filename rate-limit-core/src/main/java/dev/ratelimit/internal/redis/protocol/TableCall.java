package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.table.Row;
import dev.ratelimit.internal.table.Table;
import dev.ratelimit.internal.table.Tables;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.internal.text.LetterCase;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** This side of table.lua: what follows the usual start of a call, and of its reply. */
public final class TableCall {

    private static final byte READ = 0;
    private static final byte WRITE = 1;
    private static final int FULL = 1;
    private static final int REFUSED = 2;
    private static final int WRITE_HEAD_SIZE = 15;
    private static final int ROW_HEAD_SIZE = 17;
    private static final int TIME_SIZE = 7;
    private static final byte ID_END = (byte) 0xFF;

    final byte[] input;
    private final Table table;
    private final int rowsAsked;

    // Set before the request's answer completes, which is what makes them visible to the caller.
    private ByteBuffer reply = ByteBuffer.allocate(0);
    private long now;

    private TableCall(Table table, byte[] input, int rowsAsked) {
        this.table = table;
        this.input = input;
        this.rowsAsked = rowsAsked;
    }

    public static TableCall reading(Table table, @Nullable String after, int rows) {
        byte[] id = Keys.bytes(after == null ? "" : after);
        byte[] input = new byte[3 + id.length];
        over(input).put(READ).putShort((short) rows).put(id);
        return new TableCall(table, input, rows);
    }

    public static TableCall writing(Table table, Tables.Write write) {
        List<byte[]> rows = write.rows().stream().map(TableCall::pack).toList();
        byte[] input = new byte
                [WRITE_HEAD_SIZE + rows.stream().mapToInt(row -> row.length).sum()];
        ByteBuffer out = over(input)
                .put(WRITE)
                .putInt(table.capacity())
                .put(flag(table.dropsRows()))
                .put(flag(write.onlyNew()))
                .putDouble((double) write.droppedUntil());
        rows.forEach(out::put);
        return new TableCall(table, input, 0);
    }

    private static byte[] pack(Row row) {
        byte[] id = Keys.bytes(row.id());
        byte[] value = Keys.bytes(Objects.requireNonNullElse(row.value(), ""));
        byte[] packed = new byte[ROW_HEAD_SIZE + id.length + value.length];
        over(packed)
                .put(flag(row.value() == null))
                .putDouble((double) row.until())
                .putInt(id.length)
                .putInt(value.length)
                .put(id)
                .put(value);
        return packed;
    }

    private static ByteBuffer over(byte[] bytes) {
        return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    }

    private static byte flag(boolean set) {
        return (byte) (set ? 1 : 0);
    }

    public Table table() {
        return table;
    }

    /** Keeps the reply, so that the caller takes it apart and not the I/O thread. */
    void answered(long time, ByteBuffer rest) {
        now = time;
        reply = rest;
    }

    public int changed() {
        checkStatus();
        return reply.getInt();
    }

    public Tables.Page page() {
        checkStatus();
        Tables.Version version = new Tables.Version((long) reply.getDouble(), (long) reply.getDouble());
        long droppedUntil = (long) reply.getDouble();
        List<Row> rows = new ArrayList<>();
        while (reply.hasRemaining()) {
            rows.add(row(reply.getInt()));
        }
        String next = rowsAsked > 0 && rows.size() == rowsAsked
                ? rows.get(rowsAsked - 1).id()
                : null;
        rows.removeIf(row -> row.until() <= now);
        return new Tables.Page(version, now, droppedUntil, rows, next);
    }

    private Row row(int size) {
        int end = reply.position() + size;
        int idEnd = reply.position() + 1;
        while (reply.get(idEnd) != ID_END) {
            idEnd++;
        }
        String id = text(reply.position() + 1, idEnd);
        long until = PlainBatch.bigEndian(reply.position(idEnd + 1), TIME_SIZE);
        String value = text(reply.position(), end);
        reply.position(end);
        return new Row(id, value, until);
    }

    private String text(int from, int to) {
        return Keys.text(reply.array(), reply.arrayOffset() + from, reply.arrayOffset() + to);
    }

    private void checkStatus() {
        int status = reply.get();
        if (status == FULL) {
            throw table.full();
        }
        if (status == REFUSED) {
            String command = text(reply.position(), reply.limit());
            throw new StoreException(
                    "The Redis user's ACL lacks " + command + ", which operating a fleet needs; add +"
                            + LetterCase.lower(command) + " to it",
                    null);
        }
    }
}
