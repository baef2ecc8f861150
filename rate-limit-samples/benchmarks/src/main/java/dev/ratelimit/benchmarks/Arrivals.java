package dev.ratelimit.benchmarks;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.Stream;

/** Sends requests to loopback at random times, without waiting for answers. It uses one thread, to leave the server the CPU. */
final class Arrivals implements AutoCloseable {

    /** One kind of request, from so many clients, who give up after their patience. */
    record Flow(String plan, String path, int clients, double rate, double patienceSeconds) {
        Flow at(double otherRate) {
            return new Flow(plan, path, clients, otherRate, patienceSeconds);
        }
    }

    /** One request. Its time runs from when it was due, so a generator that falls behind hides no latency. */
    static final class Sent {
        final Flow flow;
        final long due;
        int status;
        double millis = Double.NaN;

        private final SocketChannel channel;
        private final ByteBuffer head = ByteBuffer.allocate("HTTP/1.1 200".length());
        private final ByteBuffer request;

        private Sent(Flow flow, long due, String client) throws IOException {
            this.flow = flow;
            this.due = due;
            this.channel = SocketChannel.open();
            this.request = StandardCharsets.US_ASCII.encode("GET " + flow.path() + " HTTP/1.0\r\nX-Plan: " + flow.plan()
                    + "\r\nX-Client: " + client + "\r\n\r\n");
        }

        boolean served() {
            return status == 200 && millis <= 1e3 * flow.patienceSeconds();
        }
    }

    private final InetSocketAddress server;
    private final Selector selector = Selector.open();
    private final SplittableRandom random = new SplittableRandom(1);
    private final ByteBuffer discarded = ByteBuffer.allocateDirect(4096);
    private long nextSweep = System.nanoTime();

    Arrivals(int port) throws IOException {
        server = new InetSocketAddress(InetAddress.getLoopbackAddress(), port);
    }

    /** Returns what was sent in this time. The last of it is answered during later calls. */
    List<Sent> run(double seconds, Flow... flows) throws IOException {
        List<Sent> sent = new ArrayList<>();
        long start = System.nanoTime();
        long end = start + (long) (seconds * 1e9);
        long[] due = Stream.of(flows).mapToLong(flow -> start + gap(flow)).toArray();
        for (long now = start; now < end; now = System.nanoTime()) {
            long next = Math.min(end, now + 20_000_000);
            for (int i = 0; i < flows.length; i++) {
                for (; due[i] <= now; due[i] += gap(flows[i])) {
                    sent.add(send(flows[i], due[i]));
                }
                next = Math.min(next, due[i]);
            }
            selector.select(this::serve, Math.max(1, (next - now) / 1_000_000));
            giveUp(now);
        }
        return sent;
    }

    private long gap(Flow flow) {
        return (long) (-Math.log(1 - random.nextDouble()) / flow.rate() * 1e9);
    }

    private Sent send(Flow flow, long due) throws IOException {
        Sent sent = new Sent(flow, due, flow.plan() + flow.clients() + "-" + random.nextInt(flow.clients()));
        sent.channel.configureBlocking(false);
        sent.channel.connect(server);
        serve(sent.channel.register(selector, SelectionKey.OP_CONNECT, sent));
        return sent;
    }

    private void serve(SelectionKey key) {
        Sent sent = (Sent) key.attachment();
        try {
            if (sent.request.hasRemaining()) {
                if (sent.channel.finishConnect()) {
                    sent.channel.write(sent.request);
                    key.interestOps(SelectionKey.OP_READ);
                }
            } else if (sent.channel.read(sent.head.hasRemaining() ? sent.head : discarded.clear()) < 0) {
                String head = new String(sent.head.array(), StandardCharsets.US_ASCII);
                sent.status = sent.head.hasRemaining() ? 0 : Integer.parseInt(head.substring("HTTP/1.1 ".length()));
                sent.millis = (double) (System.nanoTime() - sent.due) / 1e6;
                hangUp(key);
            }
        } catch (IOException countsAsNotServed) {
            hangUp(key);
        }
    }

    private void giveUp(long now) {
        if (now >= nextSweep) {
            nextSweep = now + 100_000_000;
            for (SelectionKey key : selector.keys()) {
                if (key.attachment() instanceof Sent sent
                        && (double) (now - sent.due) > 1e9 * sent.flow.patienceSeconds()) {
                    hangUp(key);
                }
            }
        }
    }

    private static void hangUp(SelectionKey key) {
        try {
            key.channel().close();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void close() throws IOException {
        selector.keys().forEach(Arrivals::hangUp);
        selector.close();
    }
}
