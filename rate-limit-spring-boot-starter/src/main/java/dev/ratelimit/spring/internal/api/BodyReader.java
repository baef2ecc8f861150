package dev.ratelimit.spring.internal.api;

import jakarta.servlet.AsyncContext;
import jakarta.servlet.AsyncEvent;
import jakarta.servlet.AsyncListener;
import jakarta.servlet.ReadListener;
import jakarta.servlet.ServletInputStream;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import java.util.function.Supplier;

/** Reads a small body and answers it. A body that is still on its way holds no thread, and has a deadline. */
final class BodyReader implements ReadListener, AsyncListener {

    private static final int MAX_BYTES = 4096;
    private static final Duration DEADLINE = Duration.ofSeconds(5);

    private final AsyncContext async;
    private final ServletInputStream in;
    private final HttpServletResponse response;
    private final Function<byte[], Reply> answer;
    private final AtomicBoolean answered = new AtomicBoolean();
    private final byte[] buffer = new byte[MAX_BYTES + 1];
    private int length;

    private BodyReader(
            AsyncContext async, ServletInputStream in, HttpServletResponse response, Function<byte[], Reply> answer) {
        this.async = async;
        this.in = in;
        this.response = response;
        this.answer = answer;
    }

    static void read(HttpServletRequest request, HttpServletResponse response, Function<byte[], Reply> answer)
            throws IOException {
        long declared = request.getContentLengthLong();
        if (declared > MAX_BYTES) {
            tooLarge().sendTo(response);
            return;
        }
        ServletInputStream in = request.getInputStream();
        boolean arrived = declared >= 0 ? in.available() >= declared : lacksBody(request);
        if (arrived || !request.isAsyncSupported()) {
            byte[] body = in.readNBytes(declared >= 0 ? (int) declared : MAX_BYTES + 1);
            (body.length > MAX_BYTES ? tooLarge() : answer.apply(body)).sendTo(response);
            return;
        }
        BodyReader reader = new BodyReader(request.startAsync(), in, response, answer);
        reader.async.setTimeout(DEADLINE.toMillis());
        reader.async.addListener(reader);
        in.setReadListener(reader);
    }

    private static boolean lacksBody(HttpServletRequest request) {
        return request.getProtocol().startsWith("HTTP/1") && request.getHeader("Transfer-Encoding") == null;
    }

    @Override
    public void onDataAvailable() throws IOException {
        while (length < buffer.length && !in.isFinished() && in.isReady()) {
            length += Math.max(0, in.read(buffer, length, buffer.length - length));
        }
        if (length > MAX_BYTES) {
            finish(BodyReader::tooLarge);
        }
    }

    @Override
    public void onAllDataRead() throws IOException {
        finish(() -> answer.apply(Arrays.copyOf(buffer, length)));
    }

    @Override
    public void onTimeout(AsyncEvent event) throws IOException {
        finish(() -> refusal("The body did not arrive within " + DEADLINE.toSeconds() + " seconds"));
    }

    @Override
    public void onError(Throwable failure) {
        try {
            finish(() -> refusal("The body was cut short or badly framed"));
        } catch (IOException gone) {
            failure.addSuppressed(gone);
        }
    }

    @Override
    public void onError(AsyncEvent event) {
        onError(event.getThrowable());
    }

    @Override
    public void onComplete(AsyncEvent event) {}

    @Override
    public void onStartAsync(AsyncEvent event) {}

    private void finish(Supplier<Reply> reply) throws IOException {
        if (answered.compareAndSet(false, true)) {
            try {
                reply.get().sendTo(response);
            } finally {
                async.complete();
            }
        }
    }

    private static Reply tooLarge() {
        return refusal("The body is larger than " + MAX_BYTES + " bytes");
    }

    private static Reply refusal(String message) {
        return ApiError.VALIDATION_ERROR.reply(message).header("Connection", "close");
    }
}
