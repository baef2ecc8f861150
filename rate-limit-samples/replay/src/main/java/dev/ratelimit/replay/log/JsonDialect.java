package dev.ratelimit.replay.log;

import static dev.ratelimit.replay.log.LogField.HOST;
import static dev.ratelimit.replay.log.LogField.IP;
import static dev.ratelimit.replay.log.LogField.METHOD;
import static dev.ratelimit.replay.log.LogField.PATH;
import static dev.ratelimit.replay.log.LogField.QUERY;
import static dev.ratelimit.replay.log.LogField.REQUEST;
import static dev.ratelimit.replay.log.LogField.STATUS;
import static dev.ratelimit.replay.log.LogField.TIME;
import static dev.ratelimit.replay.log.LogField.USER;

import dev.ratelimit.replay.log.text.JsonObjects;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Where one writer of JSON keeps each value. Each text lists keys, to be tried in order.
 *
 * @param fields what differs from {@link #PLAIN}
 * @param others keys by placeholder, in lower case; a star stands for any name
 * @param excluded the writer's entries that look like a client's request and are none
 */
record JsonDialect(
        LogLine.Source source,
        Predicate<Map<?, ?>> recognizes,
        Map<LogField, String> fields,
        Map<String, String> others,
        Encoding encoding,
        @Nullable Excluded excluded) {

    record Excluded(String reason, Predicate<Map<?, ?>> recognizes) {}

    static final JsonDialect PLAIN = new JsonDialect(
            new LogLine.Source("JSON", false),
            object -> true,
            Map.of(
                    TIME, "time timestamp @timestamp ts time_iso8601 time_local msec",
                    IP, "ip remote_addr client_ip remote_ip",
                    METHOD, "method request_method",
                    PATH, "request_uri path uri url",
                    QUERY, "query query_string args request_query",
                    REQUEST, "request",
                    STATUS, "status status_code",
                    USER, "user remote_user",
                    HOST, "host http_host vhost"),
            Map.of(
                    "header.x-forwarded-for", "x_forwarded_for x-forwarded-for x_forward_for x-forward-for",
                    "header.user-agent", "user_agent",
                    "header.referer", "referer http_referrer"));

    private static final Map<LogField, String> W3C = Map.of(
            TIME, "timestamp(ms)",
            IP, "c-ip",
            METHOD, "cs-method",
            PATH, "cs-uri-stem",
            QUERY, "cs-uri-query",
            STATUS, "sc-status",
            USER, "cs-username",
            HOST, "x-host-header cs-host cs(Host)");

    private static final Map<LogField, String> ENVOY = Map.of(
            TIME, "start_time",
            IP, "downstream_direct_remote_address downstream_remote_address",
            PATH, "path x-envoy-origin-path",
            STATUS, "response_code",
            HOST, "authority :authority host");

    /** The first that recognizes a line reads it. */
    static final List<JsonDialect> ALL = List.of(
            new JsonDialect(
                            new LogLine.Source("Caddy JSON", false),
                            has("request.uri"),
                            Map.of(
                                    TIME, "ts",
                                    IP, "request.remote_ip request.remote_addr request.client_ip",
                                    METHOD, "request.method",
                                    PATH, "request.uri",
                                    USER, "user_id",
                                    HOST, "request.host"),
                            Map.of("header.*", "request.headers.*"))
                    .without("it is not from Caddy's access log", startsOtherwise("logger", "http.log.access")),
            new JsonDialect(
                            new LogLine.Source("Cloudflare JSON", true),
                            has("ClientRequestURI").or(has("ClientRequestPath")),
                            Map.of(
                                    TIME, "EdgeStartTimestamp EdgeEndTimestamp",
                                    IP, "ClientIP",
                                    METHOD, "ClientRequestMethod",
                                    PATH, "ClientRequestURI ClientRequestPath",
                                    STATUS, "EdgeResponseStatus",
                                    HOST, "ClientRequestHost"),
                            Map.of(
                                    "header.user-agent", "ClientRequestUserAgent",
                                    "header.referer", "ClientRequestReferer",
                                    "header.*", "RequestHeaders.*",
                                    "cookie.*", "Cookies.*"))
                    .without(
                            "Cloudflare made this request itself, as for a Worker",
                            startsOtherwise("ClientRequestSource", "eyeball")
                                    .and(startsOtherwise("ClientRequestSource", "unknown"))
                                    .or(starts("WorkerSubrequest", "true"))),
            new JsonDialect(
                    new LogLine.Source("CloudFront JSON", true),
                    has("cs-uri-stem")
                            .and(has("x-edge-location").or(has("x-host-header")).or(has("x-edge-request-id"))),
                    W3C,
                    Map.of("header.*", "cs(*) *"),
                    Encoding.PERCENT,
                    null),
            new JsonDialect(
                    new LogLine.Source("W3C fields in JSON", false),
                    has("cs-uri-stem"),
                    W3C,
                    Map.of("header.*", "cs(*) *"),
                    Encoding.PLUS,
                    null),
            new JsonDialect(
                    new LogLine.Source("Google Cloud JSON", true),
                    has("httpRequest.requestUrl"),
                    Map.of(
                            IP, "httpRequest.remoteIp",
                            METHOD, "httpRequest.requestMethod",
                            PATH, "httpRequest.requestUrl",
                            STATUS, "httpRequest.status"),
                    Map.of("header.user-agent", "httpRequest.userAgent", "header.referer", "httpRequest.referer")),
            new JsonDialect(
                    new LogLine.Source("Traefik JSON", false),
                    has("RequestPath").and(has("RequestMethod")),
                    Map.of(
                            TIME, "StartUTC StartLocal",
                            IP, "ClientAddr",
                            METHOD, "RequestMethod",
                            PATH, "RequestPath",
                            STATUS, "DownstreamStatus OriginStatus",
                            USER, "ClientUsername",
                            HOST, "RequestHost RequestAddr"),
                    Map.of("header.x-forwarded-for", "ClientHost", "header.*", "request_*")),
            new JsonDialect(
                    EnvoyLogFormat.inbound("Istio JSON"),
                    has("response_code").and(starts("upstream_cluster", EnvoyLogFormat.INBOUND)),
                    ENVOY,
                    Map.of("header.*", "*")),
            new JsonDialect(
                    new LogLine.Source("Envoy or Istio JSON", false),
                    has("response_code").and(has("start_time").or(has("response_flags"))),
                    ENVOY,
                    Map.of("header.*", "*")),
            new JsonDialect(
                    new LogLine.Source("Tomcat JSON", false),
                    has("logicalUserName").or(has("statusCode").and(starts("time", "["))),
                    Map.of(IP, "remoteAddr host", STATUS, "statusCode", HOST, "localServerName"),
                    Map.of("header.*", "requestHeaders.*", "cookie.*", "cookies.*")),
            new JsonDialect(
                    new LogLine.Source("logstash JSON", false),
                    has("requested_uri").or(has("requested_url")).or(has("@fields.requested_uri")),
                    Map.of(
                            IP, "remote_host @fields.remote_host",
                            METHOD, "@fields.method",
                            PATH, "requested_uri @fields.requested_uri",
                            REQUEST, "requested_url @fields.requested_url",
                            STATUS, "@fields.status_code",
                            USER, "@fields.remote_user"),
                    Map.of("header.*", "request_headers.* @fields.request_headers.*")),
            new JsonDialect(
                    new LogLine.Source("ECS JSON", false),
                    has("http.request.method"),
                    Map.of(
                            IP, "client.ip source.ip client.address source.address",
                            METHOD, "http.request.method",
                            PATH, "url.original url.path url.full",
                            QUERY, "url.query",
                            STATUS, "http.response.status_code",
                            USER, "user.name client.user.name",
                            HOST, "url.domain"),
                    Map.of(
                            "header.user-agent", "user_agent.original",
                            "header.referer", "http.request.referrer",
                            "header.*", "http.request.headers.*")),
            new JsonDialect(
                    new LogLine.Source("Fluentd or Fluent Bit JSON", false),
                    has("code")
                            .and(has("size"))
                            .and(has("path"))
                            .and(has("status").negate()),
                    Map.of(TIME, "time date", IP, "remote host", STATUS, "code"),
                    Map.of("header.user-agent", "agent")),
            PLAIN);

    JsonDialect(
            LogLine.Source source,
            Predicate<Map<?, ?>> recognizes,
            Map<LogField, String> fields,
            Map<String, String> others) {
        this(source, recognizes, fields, others, Encoding.NONE, null);
    }

    private JsonDialect without(String reason, Predicate<Map<?, ?>> which) {
        return new JsonDialect(source, recognizes, fields, others, encoding, new Excluded(reason, which));
    }

    private static Predicate<Map<?, ?>> starts(String key, String start) {
        return object -> object.get(key) instanceof String text && text.startsWith(start);
    }

    /** Does not hold where the key is missing. */
    private static Predicate<Map<?, ?>> startsOtherwise(String key, String start) {
        return has(key).and(starts(key, start).negate());
    }

    private static Predicate<Map<?, ?>> has(String key) {
        return object -> JsonObjects.find(object, key, false) != null;
    }
}
