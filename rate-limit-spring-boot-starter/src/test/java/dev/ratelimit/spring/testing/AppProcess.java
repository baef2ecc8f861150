package dev.ratelimit.spring.testing;

import dev.ratelimit.testing.Eventually;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.springframework.beans.factory.config.BeanFactoryPostProcessor;
import org.springframework.beans.factory.support.BeanDefinitionRegistry;
import org.springframework.context.annotation.Bean;

/**
 * A {@link TestApp} on the real clock, in a JVM of its own that has this one's class path and ends with it at the
 * latest. What it prints goes to the test's output.
 */
public final class AppProcess implements AutoCloseable {

    private static final String READY = "AppProcess listens on port ";

    private final Process process;
    private final Thread killAtExit = new Thread(this::kill);
    private final CompletableFuture<Integer> port = new CompletableFuture<>();

    private AppProcess(Process process) {
        this.process = process;
        // A frozen child cannot notice that its input has ended.
        Runtime.getRuntime().addShutdownHook(killAtExit);
        Thread output = new Thread(this::relayOutput, "output-of-" + process.pid());
        output.setDaemon(true);
        output.start();
    }

    /** Starts with the given application.yml and beans, and waits until it serves requests. */
    public static AppProcess start(String yaml, Class<?>... beans) {
        return start(List.of(), yaml, beans);
    }

    public static AppProcess start(List<String> jvmOptions, String yaml, Class<?>... beans) {
        List<String> command = new ArrayList<>();
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        // Without the optimizing compiler it starts sooner.
        command.addAll(List.of("-Xmx256m", "-XX:TieredStopAtLevel=1"));
        command.addAll(jvmOptions);
        command.add(Child.class.getName());
        Stream.of(beans).map(Class::getName).forEach(command::add);
        ProcessBuilder builder = new ProcessBuilder(command).redirectErrorStream(true);
        builder.environment().put("CLASSPATH", System.getProperty("java.class.path"));
        builder.environment().put(Child.YAML, yaml);
        AppProcess app;
        try {
            app = new AppProcess(builder.start());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        try {
            Eventually.holds("the application has started", app.port::isDone);
            app.port.join();
            return app;
        } catch (RuntimeException | AssertionError e) {
            app.close();
            throw e;
        }
    }

    public long pid() {
        return process.pid();
    }

    public int port() {
        return port.join();
    }

    /** Uses a connection of its own and never tries again, so that each call is exactly one request. */
    public Reply get(String target, String... headers) {
        String request = Stream.concat(Stream.of("GET " + target + " HTTP/1.0", "Host: localhost"), Stream.of(headers))
                .collect(Collectors.joining("\r\n", "", "\r\n\r\n"));
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port())) {
            socket.setSoTimeout(60_000);
            socket.getOutputStream().write(request.getBytes(StandardCharsets.ISO_8859_1));
            return Reply.read(socket.getInputStream());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public List<Integer> statuses(int requests, String target, String... headers) {
        return Stream.generate(() -> get(target, headers).status())
                .limit(requests)
                .toList();
    }

    /** Stops every thread where it is, as a long collection or a throttled container would. */
    public void freeze() {
        signal("STOP");
    }

    public void thaw() {
        signal("CONT");
    }

    /** Ends the process at once, as a crash would. */
    public void kill() {
        process.destroyForcibly().onExit().join();
    }

    @Override
    public void close() {
        kill();
        Runtime.getRuntime().removeShutdownHook(killAtExit);
    }

    private void signal(String name) {
        String command = "kill -s %s %d".formatted(name, pid());
        try {
            if (!process.isAlive()
                    || new ProcessBuilder("sh", "-c", command)
                                    .start()
                                    .onExit()
                                    .join()
                                    .exitValue()
                            != 0) {
                throw new IllegalStateException("The application could not be sent SIG" + name);
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private void relayOutput() {
        try {
            process.inputReader().lines().forEach(line -> {
                System.out.println("[" + pid() + "] " + line);
                if (line.startsWith(READY)) {
                    port.complete(Integer.valueOf(line.substring(READY.length())));
                }
            });
        } catch (UncheckedIOException e) {
            // Killing the process closes the stream under its reader.
            port.completeExceptionally(e);
        }
        port.completeExceptionally(new IllegalStateException("The application did not start; see the test's output"));
    }

    /** The other JVM's main class, whose arguments name the beans. */
    public static final class Child {

        private static final String YAML = "APP_PROCESS_YAML";

        private Child() {}

        public static void main(String[] names) throws ClassNotFoundException {
            Thread watcher = new Thread(Child::haltWithTheParent, "parent-watcher");
            watcher.setDaemon(true);
            watcher.start();
            List<Class<?>> beans = new ArrayList<>(List.of(RealClock.class));
            for (String name : names) {
                beans.add(Class.forName(name));
            }
            try {
                TestApp app = TestApp.start(System.getenv(YAML), beans.toArray(Class<?>[]::new));
                System.out.println(READY + app.context().getEnvironment().getProperty("local.server.port"));
            } catch (RuntimeException e) {
                e.printStackTrace(System.out);
                Runtime.getRuntime().halt(1);
            }
        }

        /** The parent holds the other end of the input, which closes however the parent ends. */
        private static void haltWithTheParent() {
            try {
                System.in.transferTo(OutputStream.nullOutputStream());
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            } finally {
                Runtime.getRuntime().halt(0);
            }
        }
    }

    static class RealClock {
        @Bean
        static BeanFactoryPostProcessor realClock() {
            return factory -> ((BeanDefinitionRegistry) factory).removeBeanDefinition("clock");
        }
    }
}
