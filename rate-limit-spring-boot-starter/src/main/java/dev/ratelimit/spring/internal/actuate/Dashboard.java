package dev.ratelimit.spring.internal.actuate;

import static java.nio.charset.StandardCharsets.UTF_8;

import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Base64;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.springframework.boot.actuate.endpoint.web.WebEndpointResponse;
import org.springframework.core.io.ByteArrayResource;
import org.springframework.core.io.ClassPathResource;
import org.springframework.util.MimeType;

/** The page, joined from its resources, with a policy that allows its own style and script and nothing else. */
final class Dashboard {

    private static final MimeType HTML = new MimeType("text", "html", UTF_8);

    private final byte[] page;
    private final String policy;

    Dashboard() {
        String style = read("dashboard.css");
        String script = Stream.of(
                        "common",
                        "address",
                        "writes",
                        "traffic",
                        "fleet",
                        "explain",
                        "bucket",
                        "listings",
                        "directives",
                        "start")
                .map(name -> read(name + ".js"))
                .collect(Collectors.joining());
        page = read("dashboard.html")
                .replace("<style></style>", "<style>" + style + "</style>")
                .replace("<script></script>", "<script>" + script + "</script>")
                .getBytes(UTF_8);
        policy = "default-src 'none'; script-src " + hash(script) + "; style-src " + hash(style)
                + "; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
                + "; require-trusted-types-for 'script'; trusted-types 'none'";
    }

    WebEndpointResponse<Object> page(HttpServletResponse response) {
        response.setHeader("Content-Security-Policy", policy);
        return new WebEndpointResponse<>(new ByteArrayResource(page), HTML);
    }

    private static String read(String name) {
        try {
            // A browser hashes the text after it has made line ends plain.
            return new ClassPathResource(name, Dashboard.class)
                    .getContentAsString(UTF_8)
                    .replace("\r\n", "\n");
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static String hash(String text) {
        try {
            byte[] digest = MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8));
            return "'sha256-" + Base64.getEncoder().encodeToString(digest) + "'";
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every JDK has SHA-256", e);
        }
    }
}
