package dev.ratelimit.spring.internal.web.shed;

import dev.ratelimit.internal.shedding.Ticket;
import jakarta.servlet.ReadListener;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletInputStream;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import jakarta.servlet.http.Part;
import java.io.BufferedReader;
import java.io.FilterReader;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Collection;
import java.util.Enumeration;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Keeps the time that a client takes to send its body out of the service's latency, and out of what is in progress. */
public final class UploadingRequest extends HttpServletRequestWrapper {
    private final Supplier<@Nullable Ticket> ticket;
    private boolean parsed;
    private @Nullable BufferedReader reader;

    /** The supplier gives null until the request has been admitted. */
    public UploadingRequest(HttpServletRequest request, Supplier<@Nullable Ticket> ticket) {
        super(request);
        this.ticket = ticket;
    }

    private <T extends @Nullable Object, E extends Exception> T awaitingClient(boolean mayBlock, Ticket.Wait<T, E> read)
            throws E {
        Ticket admitted = mayBlock ? ticket.get() : null;
        return admitted == null ? read.run() : admitted.awaitingClient(read);
    }

    /** The server reads a form when it is first asked for any parameter. */
    private <T extends @Nullable Object> T parsing(Ticket.Wait<T, RuntimeException> read) {
        boolean first = !parsed;
        parsed = true;
        return awaitingClient(first, read);
    }

    @Override
    public @Nullable String getParameter(String name) {
        return this.<@Nullable String>parsing(() -> super.getParameter(name));
    }

    @Override
    public String @Nullable [] getParameterValues(String name) {
        return this.<String @Nullable []>parsing(() -> super.getParameterValues(name));
    }

    @Override
    public Map<String, String[]> getParameterMap() {
        return parsing(super::getParameterMap);
    }

    @Override
    public Enumeration<String> getParameterNames() {
        return parsing(super::getParameterNames);
    }

    @Override
    public Collection<Part> getParts() throws IOException, ServletException {
        readParts();
        return super.getParts();
    }

    @Override
    public @Nullable Part getPart(String name) throws IOException, ServletException {
        readParts();
        return super.getPart(name);
    }

    private void readParts() throws IOException, ServletException {
        try {
            awaitingClient(true, super::getParts);
        } catch (IOException | ServletException | RuntimeException e) {
            throw e;
        } catch (Exception impossible) {
            throw new IllegalStateException(impossible);
        }
    }

    @Override
    public ServletInputStream getInputStream() throws IOException {
        return new Body(super.getInputStream());
    }

    @Override
    public BufferedReader getReader() throws IOException {
        if (reader == null) {
            reader = new BufferedReader(new FilterReader(super.getReader()) {
                @Override
                public int read(char[] buffer, int offset, int size) throws IOException {
                    return awaitingClient(true, () -> in.read(buffer, offset, size));
                }
            });
        }
        return reader;
    }

    private final class Body extends ServletInputStream {
        private final ServletInputStream in;

        Body(ServletInputStream in) {
            this.in = in;
        }

        @Override
        public int read() throws IOException {
            return awaitingClient(in.available() == 0, in::read);
        }

        @Override
        public int read(byte[] bytes, int offset, int size) throws IOException {
            return awaitingClient(true, () -> in.read(bytes, offset, size));
        }

        /** Servlet 6.1's own version asks first whether the stream is ready, which a server may deny of one that blocks. */
        @SuppressWarnings({"UnusedMethod", "EffectivelyPrivate"}) // It overrides that version at run time.
        public int read(ByteBuffer buffer) throws IOException {
            byte[] bytes = new byte[buffer.remaining()];
            int size = read(bytes, 0, bytes.length);
            buffer.put(bytes, 0, Math.max(0, size))
                    .limit(buffer.position())
                    .position(buffer.position() - Math.max(0, size));
            return size;
        }

        @Override
        public int available() throws IOException {
            return in.available();
        }

        @Override
        public void close() throws IOException {
            in.close();
        }

        @Override
        public boolean isFinished() {
            return in.isFinished();
        }

        @Override
        public boolean isReady() {
            return in.isReady();
        }

        /** From here on the client sets the pace, and there is no call whose time could be left out. */
        @Override
        public void setReadListener(ReadListener listener) {
            Ticket admitted = ticket.get();
            if (admitted != null) {
                admitted.end(Ticket.Result.SKIPPED);
            }
            in.setReadListener(listener);
        }
    }
}
