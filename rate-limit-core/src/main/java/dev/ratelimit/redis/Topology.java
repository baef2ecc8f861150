package dev.ratelimit.redis;

import java.util.Collection;
import java.util.List;

/** Knows which server holds a key. Making one waits for its first attempt to connect, and does not fail with it. */
interface Topology extends AutoCloseable {

    /** Keys can share a call only if they share a slot. */
    default int slotOf(byte[] key) {
        return 0;
    }

    /** Sends a request to its server, or fails it at once if none is known. */
    void submit(Request request);

    /** Returns the servers that hold keys; throws StoreException if some keys have none. */
    Collection<Node> masters();

    @Override
    void close();

    /** A single server at a fixed address. */
    record Standalone(Node node) implements Topology {

        @Override
        public void submit(Request request) {
            node.submit(request);
        }

        @Override
        public Collection<Node> masters() {
            return List.of(node);
        }

        @Override
        public void close() {
            node.close();
        }
    }
}
