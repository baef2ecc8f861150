package dev.ratelimit.internal.redis.connection;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.redis.protocol.Call;
import dev.ratelimit.internal.redis.protocol.CallWriter;
import dev.ratelimit.internal.redis.protocol.Failures;
import dev.ratelimit.internal.redis.protocol.RedisRequest;
import dev.ratelimit.internal.redis.protocol.ReplyReader;
import dev.ratelimit.internal.redis.protocol.Script;
import dev.ratelimit.internal.redis.protocol.Sharding;
import io.lettuce.core.RedisCommandExecutionException;
import io.lettuce.core.RedisNoScriptException;
import io.lettuce.core.output.ByteArrayOutput;
import io.lettuce.core.output.StatusOutput;
import io.lettuce.core.protocol.AsyncCommand;
import io.lettuce.core.protocol.Command;
import io.lettuce.core.protocol.CommandType;
import io.lettuce.core.protocol.RedisCommand;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Sends calls on one connection and hands out their replies, until it ends. It alone judges that Redis is late, by its
 * {@link WaitClock}. A call is sent again only when Redis has said that it did not run, so nothing is charged twice; and
 * it is given up only after the deadline that its script carries, so nothing is charged after it was let through.
 */
public final class CallDispatcher {

    /** The node that a dispatcher serves. */
    public interface Owner {

        /**
         * Hears, before any request fails, that the dispatcher takes no more.
         *
         * @param mayRecover whether a new connection may well work at once
         */
        void ended(CallDispatcher dispatcher, StoreException reason, boolean mayRecover);

        /** Takes back a request that did not run. */
        void takeBack(CallDispatcher dispatcher, RedisRequest request, StoreException reason);

        /** As {@code Router.redirect}. */
        boolean redirect(Call call, String error);
    }

    /** A call that is out. {@code waitedBefore} is the reading of the wait clock when it left. */
    private record Sent(Call call, long id, long nanos, long waitedBefore, boolean endsRoundTrip) {}

    private final String server;
    private final Connection connection;
    private final RedisSettings settings;
    private final long timeoutNanos;
    private final Retries retries;
    private final Owner owner;
    private final RequestBatcher batcher;
    private final WaitClock waited;
    private final ServerClock serverClock = new ServerClock();
    private final Queue<Sent> unanswered = new ConcurrentLinkedQueue<>();
    private final CompletableFuture<Void> closed = new CompletableFuture<>();
    private volatile @Nullable StoreException endedBy;
    private volatile long lastReplyNanos = System.nanoTime();
    private volatile boolean sentKeysTogether;
    private long lastCallId;

    public CallDispatcher(
            String server,
            Connection connection,
            Sharding sharding,
            RedisSettings settings,
            Retries retries,
            Owner owner) {
        this.server = server;
        this.connection = connection;
        this.settings = settings;
        this.timeoutNanos = settings.timeout().toNanos();
        this.retries = retries;
        this.owner = owner;
        this.batcher =
                new RequestBatcher(connection.eventLoop(), sharding, roundTrip -> send(roundTrip, CommandType.EVALSHA));
        this.waited = new WaitClock(connection.eventLoop(), settings.timeout(), this::unansweredSince, this::failLate);
        connection.onDisconnect(this::disconnected);
    }

    public Connection connection() {
        return connection;
    }

    public Sharding sharding() {
        return batcher.sharding();
    }

    public void restrictTo(Sharding sharding) {
        batcher.restrictTo(sharding);
    }

    public void submit(RedisRequest request) {
        request.queuedAt = waited.nanos();
        batcher.submit(request);
    }

    /** Tells whether a call has named several buckets. Only such calls depend on the sharding. */
    public boolean sentKeysTogether() {
        return sentKeysTogether;
    }

    public void forgetSentKeys() {
        sentKeysTogether = false;
    }

    public long lastReplyNanos() {
        return lastReplyNanos;
    }

    public @Nullable StoreException endedBy() {
        return endedBy;
    }

    /** Completes when the dispatcher has ended and no call is out. */
    public CompletableFuture<Void> closed() {
        return closed;
    }

    /** Takes no more requests, and gives back those that were not sent. Calls that are out get their reply or time out. */
    public void end(StoreException reason, boolean mayRecover) {
        // Under the lock, so that no other thread fails a request before the owner has heard.
        synchronized (this) {
            if (endedBy != null) {
                return;
            }
            endedBy = reason;
            owner.ended(this, reason, mayRecover);
        }
        batcher.divertAll(request -> owner.takeBack(this, request, reason));
        closeIfDone();
    }

    /** Ends the dispatcher, and fails the calls that are out too. Any thread may do so. */
    public void abort(StoreException reason, boolean mayRecover) {
        end(reason, mayRecover);
        closed.complete(null);
        for (Sent sent = unanswered.poll(); sent != null; sent = unanswered.poll()) {
            sent.call().fail(reason);
        }
        connection.close();
    }

    private void disconnected() {
        abort(new StoreException(server + " closed the connection", null), true);
    }

    private void closeIfDone() {
        if (endedBy != null && unanswered.isEmpty() && closed.complete(null)) {
            connection.close();
        }
    }

    private boolean unansweredSince(long nanos) {
        Sent oldest = unanswered.peek();
        return oldest != null && oldest.nanos() - nanos <= 0;
    }

    private void failLate() {
        long now = System.nanoTime();
        for (Sent oldest = unanswered.peek(); oldest != null; oldest = unanswered.peek()) {
            if (waited.nanos() - oldest.waitedBefore() < timeoutNanos || now - oldest.nanos() <= timeoutNanos) {
                break;
            }
            StoreException noAnswer = Failures.noAnswer(server, settings.timeout());
            end(noAnswer, false);
            unanswered.remove(oldest);
            oldest.call().fail(noAnswer);
        }
        closeIfDone();
        batcher.failQueuedBefore(
                waited.nanos() - timeoutNanos,
                new StoreException(server + " is too slow: a request waited a whole timeout for its turn", null));
    }

    private void send(List<Call> calls, CommandType type) {
        if (!connection.isOpen()) {
            disconnected();
        }
        List<Sent> roundTrip = new ArrayList<>(calls.size());
        long now = System.nanoTime();
        for (Call call : calls) {
            boolean endsRoundTrip = type == CommandType.EVALSHA && roundTrip.size() == calls.size() - 1;
            roundTrip.add(new Sent(call, ++lastCallId, now, waited.nanos(), endsRoundTrip));
        }
        // Listed first, so that they can be failed even if this thread gets stuck.
        unanswered.addAll(roundTrip);
        StoreException ended = endedBy;
        if (ended != null) {
            roundTrip.stream().filter(unanswered::remove).forEach(sent -> takeBack(sent.call(), ended));
            closeIfDone();
            return;
        }
        try {
            waited.start(now);
            write(roundTrip, type);
        } catch (RuntimeException | Error e) {
            abort(Failures.of(server, e), false);
        }
    }

    private void write(List<Sent> roundTrip, CommandType type) {
        LongSupplier clientClock = settings.clientClock();
        long time;
        try {
            time = clientClock == null ? CallWriter.SERVER_CLOCK : clientClock.getAsLong();
        } catch (RuntimeException e) {
            StoreException failure = Failures.inApplication("The limiter's clock", e);
            for (Sent sent : roundTrip) {
                unanswered.remove(sent);
                sent.call().fail(failure);
                if (sent.endsRoundTrip()) {
                    batcher.notSent();
                }
            }
            closeIfDone();
            return;
        }
        List<RedisCommand<byte[], byte[], ?>> commands = new ArrayList<>(roundTrip.size());
        for (Sent sent : roundTrip) {
            Call call = sent.call();
            if (call.keys.size() > 1 && !sentKeysTogether) {
                sentKeysTogether = true;
            }
            if (call.first().asking) {
                commands.add(new Command<>(CommandType.ASKING, new StatusOutput<>(Connection.CODEC)));
            }
            long notAfter =
                    clientClock == null ? serverClock.deadline(sent.nanos() + timeoutNanos) : CallWriter.NO_DEADLINE;
            byte[] input = CallWriter.write(
                    call,
                    new CallWriter.Header(
                            sent.id(),
                            time,
                            clientClock == null ? serverClock.at(sent.nanos()) : time,
                            notAfter,
                            settings.shortestLife(),
                            settings.permitTtl()));
            AsyncCommand<byte[], byte[], byte[]> command = new AsyncCommand<>(new Command<>(
                    type,
                    new ByteArrayOutput<>(Connection.CODEC),
                    call.first().script().arguments(type, call.declaredKeys(), input)));
            var unused = command.whenComplete((reply, error) -> received(sent, reply, error));
            commands.add(command);
        }
        if (!closed.isDone()) {
            connection.sendAll(commands);
        }
    }

    private void received(Sent sent, byte[] reply, @Nullable Throwable error) {
        if (error != null && !(error instanceof RedisCommandExecutionException)) {
            abort(Failures.of(server, error), true);
            return;
        }
        long now = System.nanoTime();
        lastReplyNanos = now;
        if (!unanswered.remove(sent)) {
            return;
        }
        try {
            List<RedisRequest.Answer> answers = List.of();
            if (error == null) {
                answers = read(sent, new ReplyReader(reply), now);
            } else {
                recoverOrFail(sent.call(), error);
            }
            // Waking the callers takes longer than the next round trip needs in Redis, so that leaves first.
            if (sent.endsRoundTrip()) {
                batcher.answered(now - sent.nanos());
            }
            sent.call().answer(answers);
        } catch (RuntimeException | Error unreadable) {
            StoreException failure = Failures.of(server, unreadable);
            abort(failure, false);
            sent.call().fail(failure);
        }
        closeIfDone();
    }

    private List<RedisRequest.Answer> read(Sent sent, ReplyReader reply, long readNanos) {
        if (reply.callId != sent.id()) {
            throw new StoreException(server + " answered another call, so a reply was lost", null);
        }
        serverClock.heard(reply.now, sent.nanos(), readNanos);
        if (reply.cameTooLate()) {
            resubmit(sent.call(), Failures.noAnswer(server, settings.timeout()));
            return List.of();
        }
        return reply.answers(sent.call());
    }

    private void recoverOrFail(Call call, Throwable error) {
        String message = String.valueOf(error.getMessage());
        if (error instanceof RedisNoScriptException) {
            send(List.of(call), CommandType.EVAL);
            return;
        }
        if (owner.redirect(call, message)) {
            return;
        }
        StoreException failure = Failures.of(server, error);
        if (Failures.refusesKeysTogether(message) && call.keys.size() > 1) {
            restrictTo(Sharding.BY_SLOT.shardOf(call.keys) == null ? Sharding.BY_SLOT : Sharding.BY_KEY);
            resubmit(call, failure);
        } else if (Failures.needsNewConnection(message)) {
            end(failure, true);
            takeBack(call, failure);
        } else {
            // An operation or a table may need a command that no decision does.
            Script script = call.first().script();
            boolean itsOwn = (script == Script.OPERATE || script == Script.TABLE) && Failures.isForbidden(message);
            if (!itsOwn && Failures.concernsWholeServer(error)) {
                end(failure, false);
            }
            call.fail(failure);
        }
    }

    private void resubmit(Call call, StoreException otherwise) {
        call.requests.forEach(request -> retries.retry(request, this::submit, otherwise));
    }

    private void takeBack(Call call, StoreException reason) {
        call.requests.forEach(request -> owner.takeBack(this, request, reason));
    }
}
