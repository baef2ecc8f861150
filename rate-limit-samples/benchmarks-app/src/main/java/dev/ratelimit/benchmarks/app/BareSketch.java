package dev.ratelimit.benchmarks.app;

import io.lettuce.core.RedisClient;
import io.lettuce.core.ScriptOutputType;
import io.lettuce.core.api.async.RedisAsyncCommands;
import jakarta.servlet.Filter;
import jakarta.servlet.FilterChain;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * The least that an exact limiter on Redis can do, and so the practical limit of its speed: each request waits for one
 * count, and those that arrive while a call is out share the next. It has no rules, refill, headers, timeout or failure
 * policy.
 */
final class BareSketch implements Filter {

    private static final String SCRIPT = """
            local counts = {}
            for i, key in ipairs(KEYS) do counts[i] = redis.call('INCR', key) end
            return counts""";

    private record Waiter(String key, CompletableFuture<Long> count) {}

    private final Queue<Waiter> waiting = new ConcurrentLinkedQueue<>();
    private final AtomicBoolean callIsOut = new AtomicBoolean();
    private final RedisAsyncCommands<String, String> redis;
    private final String digest;

    BareSketch(String url) {
        redis = RedisClient.create(url).connect().async();
        digest = redis.scriptLoad(SCRIPT).toCompletableFuture().join();
    }

    @Override
    public void doFilter(ServletRequest servletRequest, ServletResponse response, FilterChain chain)
            throws IOException, ServletException {
        HttpServletRequest request = (HttpServletRequest) servletRequest;
        String path = request.getRequestURI();
        Waiter waiter = new Waiter(path + request.getHeader("X-Client"), new CompletableFuture<>());
        waiting.add(waiter);
        sendIfIdle();
        if (waiter.count().join() > (path.equals("/scarce") ? 10 : 100_000_000)) {
            ((HttpServletResponse) response).setStatus(429);
        } else {
            chain.doFilter(request, response);
        }
    }

    private void sendIfIdle() {
        while (!waiting.isEmpty() && callIsOut.compareAndSet(false, true)) {
            List<Waiter> batch = new ArrayList<>();
            for (Waiter next = waiting.poll(); next != null; next = waiting.poll()) {
                batch.add(next);
            }
            if (!batch.isEmpty()) {
                send(batch);
                return;
            }
            callIsOut.set(false);
        }
    }

    private void send(List<Waiter> batch) {
        String[] keys = batch.stream().map(Waiter::key).toArray(String[]::new);
        var unused = redis.<List<Long>>evalsha(digest, ScriptOutputType.MULTI, keys)
                .thenAccept(counts -> {
                    callIsOut.set(false);
                    sendIfIdle();
                    for (int i = 0; i < keys.length; i++) {
                        batch.get(i).count().complete(counts.get(i));
                    }
                });
    }
}
