package dev.ratelimit.spring.testing;

import dev.ratelimit.ManualClock;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.env.YamlPropertySourceLoader;
import org.springframework.boot.logging.LoggingSystem;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.core.env.ConfigurableEnvironment;
import org.springframework.core.env.PropertySource;
import org.springframework.core.env.StandardEnvironment;
import org.springframework.core.io.ByteArrayResource;

/**
 * A real application on a free port and a manual clock, built only from classes that Boot 3.5 and 4 share. It is spoken
 * to over a plain socket, since an HTTP client would tidy up the requests that matter most.
 */
public final class TestApp implements AutoCloseable {

    /** The value of {@code spring.autoconfigure.exclude} that leaves Spring Security out, on Boot 3.5 and 4. */
    public static final String NO_SECURITY = """
            org.springframework.boot.autoconfigure.security.servlet.SecurityAutoConfiguration,\
            org.springframework.boot.autoconfigure.security.servlet.UserDetailsServiceAutoConfiguration,\
            org.springframework.boot.autoconfigure.security.oauth2.resource.servlet.OAuth2ResourceServerAutoConfiguration,\
            org.springframework.boot.actuate.autoconfigure.security.servlet.ManagementWebSecurityAutoConfiguration,\
            org.springframework.boot.security.autoconfigure.UserDetailsServiceAutoConfiguration,\
            org.springframework.boot.security.autoconfigure.web.servlet.SecurityFilterAutoConfiguration,\
            org.springframework.boot.security.autoconfigure.web.servlet.ServletWebSecurityAutoConfiguration,\
            org.springframework.boot.security.autoconfigure.actuate.web.servlet.ManagementWebSecurityAutoConfiguration""";

    @EnableAutoConfiguration
    static class Base {
        @Bean
        ManualClock clock() {
            return new ManualClock();
        }
    }

    private final ConfigurableApplicationContext context;

    private TestApp(String yaml, String excluded, Class<?>... beans) {
        SpringApplication application = new SpringApplication(
                Stream.concat(Stream.of(beans), Stream.of(Base.class)).toArray(Class<?>[]::new));
        application.setDefaultProperties(Map.of(
                "server.port", 0,
                "server.address", "127.0.0.1",
                "server.shutdown", "immediate",
                "spring.main.banner-mode", "off",
                "spring.autoconfigure.exclude", excluded));
        StandardEnvironment environment = new StandardEnvironment();
        addYaml(yaml, environment);
        application.setEnvironment(environment);
        context = application.run();
    }

    static void addYaml(String yaml, ConfigurableEnvironment environment) {
        documents("test", yaml).forEach(environment.getPropertySources()::addFirst);
    }

    /** Changes the second of two YAML documents, as a configuration server would before a refresh. */
    public void replaceLastDocument(String yaml) {
        String name = "test (document #1)";
        context.getEnvironment()
                .getPropertySources()
                .replace(name, documents(name, yaml).get(0));
    }

    private static List<PropertySource<?>> documents(String name, String yaml) {
        try {
            return new YamlPropertySourceLoader()
                    .load(name, new ByteArrayResource(yaml.getBytes(StandardCharsets.UTF_8)));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Starts with the given application.yml and beans, without Spring Security. */
    public static TestApp start(String yaml, Class<?>... beans) {
        return new TestApp(yaml, NO_SECURITY, beans);
    }

    public static TestApp startSecured(String yaml, Class<?>... beans) {
        return new TestApp(yaml, "", beans);
    }

    public ConfigurableApplicationContext context() {
        return context;
    }

    public <T> T bean(Class<T> type) {
        return context.getBean(type);
    }

    public void advance(Duration time) {
        bean(ManualClock.class).advance(time);
    }

    /** Lets every bucket fill up again. */
    public void refill() {
        advance(Duration.ofDays(2));
    }

    public Reply get(String target, String... headers) {
        return send("GET", target, "", headers);
    }

    public Reply postForm(String target, String form) {
        return send("POST", target, form, "Content-Type: application/x-www-form-urlencoded");
    }

    public List<Integer> statuses(int requests, String target, String... headers) {
        return IntStream.range(0, requests)
                .mapToObj(i -> get(target, headers).status())
                .toList();
    }

    /** Speaks HTTP/1.0, so that a body is never chunked and the reply ends with the connection. */
    public Reply send(String method, String target, String body, String... headers) {
        byte[] content = body.getBytes(StandardCharsets.UTF_8);
        String[] all = Stream.concat(Stream.of(headers), Stream.of("Content-Length: " + content.length))
                .toArray(String[]::new);
        return talk(method + " " + target + " HTTP/1.0", content, false, all);
    }

    /** Sends bytes that the caller has framed, and then ends the output, so that a body can be broken off. */
    public Reply sendRaw(String requestLine, byte[] content, String... headers) {
        return talk(requestLine, content, true, headers);
    }

    private Reply talk(String requestLine, byte[] content, boolean endOutput, String... headers) {
        StringBuilder head = new StringBuilder(requestLine + "\r\n");
        if (Stream.of(headers).noneMatch(header -> header.startsWith("Host:"))) {
            head.append("Host: localhost\r\n");
        }
        Stream.of(headers).forEach(header -> head.append(header).append("\r\n"));
        head.append("\r\n");
        int port = context.getEnvironment().getRequiredProperty("local.server.port", Integer.class);
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
            socket.setSoTimeout(60_000);
            socket.getOutputStream().write(head.toString().getBytes(StandardCharsets.ISO_8859_1));
            socket.getOutputStream().write(content);
            if (endOutput) {
                socket.shutdownOutput();
            }
            return Reply.read(socket.getInputStream());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void close() {
        context.close();
        // Logback keeps a level for the whole JVM, where it would silence what a later test expects in the log.
        LoggingSystem.get(getClass().getClassLoader()).setLogLevel("dev.ratelimit", null);
    }
}
