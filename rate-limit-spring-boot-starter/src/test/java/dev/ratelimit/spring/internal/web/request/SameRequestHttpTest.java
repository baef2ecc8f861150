package dev.ratelimit.spring.internal.web.request;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.AsyncContext;
import jakarta.servlet.Filter;
import jakarta.servlet.ServletException;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.security.Principal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.springframework.boot.web.servlet.FilterRegistrationBean;
import org.springframework.context.annotation.Bean;
import org.springframework.core.Ordered;
import org.springframework.util.ClassUtils;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.context.request.RequestContextHolder;
import org.springframework.web.context.request.ServletRequestAttributes;
import org.springframework.web.servlet.HandlerMapping;

/** Runs one application twice, with generous rules and with the limiter off, and compares what its handlers see. */
class SameRequestHttpTest {

    private static final String FORM = "Content-Type: application/x-www-form-urlencoded";
    private static final String MULTIPART = "Content-Type: multipart/form-data; boundary=b";
    private static final String YAML = """
            spring.servlet.multipart.max-request-size: 2KB
            server.error.path: /failed
            spring.web.error.path: /failed
            rate-limit:
              enabled: %s
              rules:
                - {name: form, group: a, path: "/see/**", bucket-key: "{form.username}", limit: 100000/1h}
                - {name: var, group: b, path: "/see/{how}/{id}", bucket-key: "{var.id}", limit: 100000/1h}
                - {name: user, group: c, path: "/see/**", bucket-key: "{user}:{form.other}", limit: 100000/1h}
                - {name: count, group: d, path: "/see/**", bucket-key: "{ip}", count: failures, limit: 100000/1h}
                - {name: json, group: f, path: "/see/**", bucket-key: "{json.username}", limit: 100000/1h}
                - {name: login, group: e, path: /login, bucket-key: "{form.username}", limit: 1/1h}
            """;

    /** Jetty discards an unread body before the error page, which a body that a rule has read survives. */
    private static final String ERROR_PAGE =
            ClassUtils.isPresent("org.apache.catalina.Valve", null) ? "error" : "direct";

    private static TestApp limited;
    private static TestApp plain;

    /** Tidies a parameter, names the user, and on request reads the body or a parameter before any rule does. */
    static class EarlyFilter {
        @Bean
        FilterRegistrationBean<Filter> early() {
            FilterRegistrationBean<Filter> registration = new FilterRegistrationBean<>((raw, response, chain) -> {
                HttpServletRequest request = (HttpServletRequest) raw;
                String early = String.valueOf(request.getHeader("Early"));
                if (early.equals("body")) {
                    request.setAttribute("early", text(request.getInputStream().readAllBytes()));
                } else if (early.equals("parameter")) {
                    request.setAttribute("early", request.getParameter("other"));
                }
                chain.doFilter(new Tidied(request), response);
            });
            registration.setOrder(Ordered.HIGHEST_PRECEDENCE);
            registration.setAsyncSupported(true);
            return registration;
        }
    }

    static class Tidied extends HttpServletRequestWrapper {
        Tidied(HttpServletRequest request) {
            super(request);
        }

        @Override
        public String getParameter(String name) {
            String value = super.getParameter(name);
            return value == null ? null : "<" + value.strip() + ">";
        }

        @Override
        public Principal getUserPrincipal() {
            String user = getHeader("User");
            return user == null ? null : () -> user;
        }
    }

    @RestController
    static class Handlers {
        @RequestMapping({"/see/direct/{id}", "/target", "/login"})
        String direct(HttpServletRequest request) throws IOException {
            return seen(request);
        }

        @RequestMapping("/see/annotated/{id}")
        @RateLimited(value = "100000/1h", key = "{form.username}:{var.id}:{json.other}")
        String annotated(HttpServletRequest request) throws IOException {
            return seen(request);
        }

        @RequestMapping("/see/holder/{id}")
        String holder(HttpServletRequest request) throws IOException {
            return request.getAttribute("held") instanceof HttpServletRequest held ? seen(held) : "none held";
        }

        @Bean
        Filter holdingFilter() {
            return (request, response, chain) -> {
                if (RequestContextHolder.getRequestAttributes() instanceof ServletRequestAttributes attributes) {
                    request.setAttribute("held", attributes.getRequest());
                }
                chain.doFilter(request, response);
            };
        }

        @RequestMapping("/see/bound/{id}")
        String bound(@RequestBody(required = false) byte[] body) {
            return body == null ? "no body" : text(body);
        }

        @RequestMapping("/see/forward/{id}")
        void forward(HttpServletRequest request, HttpServletResponse response) throws IOException, ServletException {
            request.getRequestDispatcher("/target?username=forwarded&added=1").forward(request, response);
        }

        @RequestMapping("/see/include/{id}")
        void include(HttpServletRequest request, HttpServletResponse response) throws IOException, ServletException {
            request.getRequestDispatcher("/target?other=included").include(request, response);
        }

        @RequestMapping("/see/callable/{id}")
        Callable<String> callable(HttpServletRequest request) {
            // Not the attributes, which the first dispatch is still removing.
            return () -> content(request).toString();
        }

        @RequestMapping("/see/dispatch/{id}")
        void dispatch(HttpServletRequest request, HttpServletResponse response) {
            AsyncContext async = request.startAsync();
            async.dispatch("/target");
        }

        @RequestMapping("/see/error/{id}")
        void error(HttpServletResponse response) throws IOException {
            response.sendError(418);
        }

        @RequestMapping(path = "/failed", headers = "Order")
        String failed(HttpServletRequest request) throws IOException {
            return seen(request);
        }
    }

    private static String text(byte[] bytes) {
        return new String(bytes, StandardCharsets.UTF_8);
    }

    /** Reads the request in the order that it asks for, since the first reading decides what is left for the second. */
    private static List<Object> content(HttpServletRequest request) throws IOException {
        List<Object> seen = new ArrayList<>();
        for (String part : request.getHeader("Order").split(",", -1)) {
            try {
                seen.add(
                        switch (part) {
                            case "bytes" -> text(request.getInputStream().readAllBytes());
                            case "lines" -> request.getReader().lines().collect(Collectors.joining("\n"));
                            default -> parameters(request);
                        });
            } catch (IllegalStateException taken) {
                seen.add("taken");
            }
        }
        return seen;
    }

    private static String seen(HttpServletRequest request) throws IOException {
        List<Object> seen = content(request);
        Map<String, Object> rest = new TreeMap<>();
        Collections.list(request.getHeaderNames()).forEach(name -> rest.put(name, request.getHeader(name)));
        for (String name : Collections.list(request.getAttributeNames())) {
            if (name.startsWith("org.springframework.") || name.startsWith("jakarta.servlet.forward.")) {
                rest.put(name, request.getAttribute(name) instanceof String value ? value : "set");
            }
        }
        Principal user = request.getUserPrincipal();
        seen.addAll(Arrays.asList(
                rest,
                request.getAttribute(HandlerMapping.URI_TEMPLATE_VARIABLES_ATTRIBUTE),
                request.getAttribute("early"),
                user == null ? null : user.getName(),
                request.getDispatcherType(),
                request.getMethod(),
                request.getRequestURI(),
                request.getQueryString()));
        return seen.toString();
    }

    private static String parameters(HttpServletRequest request) {
        Map<String, List<String>> all = new TreeMap<>();
        request.getParameterMap().forEach((name, values) -> all.put(name, Arrays.asList(values)));
        return all + " " + request.getParameter("username") + Arrays.toString(request.getParameterValues("other"));
    }

    @BeforeAll
    static void start() {
        limited = TestApp.start(YAML.formatted(true), EarlyFilter.class, Handlers.class);
        plain = TestApp.start(YAML.formatted(false), EarlyFilter.class, Handlers.class);
    }

    @AfterAll
    static void stop() {
        limited.close();
        plain.close();
    }

    private static String pick(Random random, String... choices) {
        return choices[random.nextInt(choices.length)];
    }

    private static String multipart(String username) {
        return "--b\r\nContent-Disposition: form-data; name=\"username\"\r\n\r\n" + username + "\r\n--b--\r\n";
    }

    @Test
    void handlersSeeTheSameWithAndWithoutRules() {
        Random random = new Random(13);
        for (int i = 0; i < 400; i++) {
            String method = pick(random, "POST", "POST", "POST", "POST", "PUT", "PATCH", "DELETE", "GET");
            String how = pick(
                    random,
                    "direct",
                    "annotated",
                    "holder",
                    "bound",
                    "forward",
                    "include",
                    "callable",
                    "dispatch",
                    ERROR_PAGE);
            String target =
                    "/see/" + how + "/" + random.nextInt(5) + pick(random, "", "", "?username=q", "?x=%C3%A9&other=");
            String type = pick(
                    random,
                    FORM,
                    FORM,
                    FORM,
                    FORM + ";charset=ISO-8859-1",
                    MULTIPART,
                    "Content-Type: application/json");
            String form = Stream.generate(() -> pick(
                            random,
                            "username=al%69ce",
                            "username=+bob+",
                            "other=%C3%A9",
                            "other=é",
                            "flag",
                            "a=b=c",
                            "pad=" + "x".repeat(700)))
                    .limit(random.nextInt(5))
                    .collect(Collectors.joining("&"));
            String json = type.endsWith("json") && random.nextBoolean() ? "{\"username\":\"" + form + "\"}" : form;
            String body = type.equals(MULTIPART) ? multipart("carol") : json;
            String[] headers = {
                type,
                "Order: " + pick(random, "bytes,fields", "fields,bytes", "lines,fields", "fields,lines", "bytes,lines"),
                "Early: " + pick(random, "no", "no", "no", type.equals(MULTIPART) ? "no" : "body", "parameter"),
                pick(random, "User: ann", "Cookie: a=b")
            };
            Reply expected = plain.send(method, target, body, headers);
            Reply actual = limited.send(method, target, body, headers);
            String request = i + ": " + method + " " + target + " " + List.of(headers) + " " + body;
            assertThat(actual.body()).as(request).isEqualTo(expected.body());
            assertThat(actual.status()).as(request).isEqualTo(expected.status());
            if (how.equals("direct")) {
                assertThat(actual.status()).as(request).isEqualTo(200);
                assertThat(actual.header("RateLimit")).as(request).isNotNull();
                assertThat(expected.header("RateLimit")).isNull();
            }
        }
    }

    @Test
    void anUploadThatTheServerRefusesIsRefusedAlike() {
        String body = multipart("x".repeat(3000));
        int expected = plain.send("POST", "/see/direct/1", body, MULTIPART, "Order: fields")
                .status();
        assertThat(expected).isGreaterThanOrEqualTo(400);
        assertThat(limited.send("POST", "/see/direct/1", body, MULTIPART, "Order: fields")
                        .status())
                .isEqualTo(expected);
    }

    @Test
    void theKeyIsTheFieldAsTheApplicationGetsItHoweverItIsSent() {
        String order = "Order: fields";
        assertThat(limited.send("POST", "/login", "username=dan", FORM, order).status())
                .isEqualTo(200);
        assertThat(List.of(
                        limited.send("POST", "/login", "username=+dan+", FORM, order),
                        limited.send("POST", "/login", "username=%zz&username=dan", FORM, order),
                        limited.send("POST", "/login", "username=dan", FORM, order, "Early: body"),
                        limited.send("POST", "/login", "username=dan", FORM, order, "Early: parameter"),
                        limited.send("POST", "/login", multipart("dan"), MULTIPART, order)))
                .extracting(Reply::status)
                .containsOnly(429);
        // Spring parses these above the tidying wrapper, so the application gets another value.
        assertThat(limited.send("PUT", "/login", "username=dan", FORM, order).body())
                .contains("} dan");
        assertThat(limited.send("PATCH", "/login", "username=dan", FORM, order).status())
                .isEqualTo(429);
        assertThat(limited.send("POST", "/login", "username=eve", FORM, order).status())
                .isEqualTo(200);
    }
}
