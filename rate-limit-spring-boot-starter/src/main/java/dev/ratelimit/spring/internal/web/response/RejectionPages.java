package dev.ratelimit.spring.internal.web.response;

import jakarta.servlet.http.HttpServletRequest;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.context.ApplicationContext;
import org.springframework.core.io.Resource;
import org.springframework.core.io.ResourceLoader;
import org.springframework.web.util.HtmlUtils;

/** What a browser shows for a request that is turned away. Nothing from the request is in it. Thread-safe. */
public final class RejectionPages {

    private static final Log LOG = LogFactory.getLog(RejectionPages.class);

    /** Spring Boot's own default for {@code spring.web.resources.static-locations}. */
    private static final List<String> USUAL_LOCATIONS = List.of(
            "classpath:/META-INF/resources/", "classpath:/resources/", "classpath:/static/", "classpath:/public/");

    private static final String BUILT_IN = """
            <!doctype html>
            <html lang="en">
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta name="color-scheme" content="light dark">
            <title>TITLE</title>
            <style>
            body { font: 1.125rem/1.5 system-ui, sans-serif; max-width: 34rem; margin: 15vh auto 0; padding: 0 1.25rem }
            h1 { font-size: 1.6rem; line-height: 1.2 }
            </style>
            <h1>TITLE</h1>
            <p>TEXT</p>
            </html>
            """;

    private final ResourceLoader resources;
    private final List<String> locations;
    private final Map<Integer, Optional<byte[]>> own = new ConcurrentHashMap<>();

    public RejectionPages(ApplicationContext context) {
        this.resources = context;
        this.locations = Binder.get(context.getEnvironment())
                .bind("spring.web.resources.static-locations", Bindable.listOf(String.class))
                .orElse(USUAL_LOCATIONS);
    }

    /** Only a browser that will show the response as a page sends this. Its scripts' requests have other modes. */
    static boolean isWanted(HttpServletRequest request) {
        return "navigate".equalsIgnoreCase(request.getHeader("Sec-Fetch-Mode"));
    }

    /** Returns the application's page for a status, or else one that has this title and text. */
    byte[] page(int status, String title, String text) {
        return own.computeIfAbsent(status, this::read)
                .orElseGet(() -> BUILT_IN.replace("TITLE", HtmlUtils.htmlEscape(title))
                        .replace("TEXT", HtmlUtils.htmlEscape(text))
                        .getBytes(StandardCharsets.UTF_8));
    }

    /** Says how long a wait is as a person would, rounded up. */
    static String inWords(Duration wait) {
        long seconds = wait.toSeconds();
        if (seconds < 120) {
            return seconds + (seconds == 1 ? " second" : " seconds");
        }
        long minutes = (seconds + 59) / 60;
        long hours = (minutes + 59) / 60;
        return minutes < 120 ? minutes + " minutes" : hours <= 48 ? hours + " hours" : (hours + 23) / 24 + " days";
    }

    private Optional<byte[]> read(int status) {
        for (String location : locations) {
            Resource page =
                    resources.getResource(location + (location.endsWith("/") ? "" : "/") + "error/" + status + ".html");
            try {
                if (page.exists()) {
                    return Optional.of(page.getContentAsByteArray());
                }
            } catch (IOException e) {
                LOG.warn("Could not read " + page + ", so browsers get the built-in page", e);
            }
        }
        return Optional.empty();
    }
}
