package dev.ratelimit.redis;

import io.lettuce.core.codec.Base16;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.Objects;

/** The Lua scripts, each joined from resource files since Redis has no imports. */
enum Script {
    CHARGE("call", "format", "batch", "plain", "access", "controls", "log", "bucket", "charge"),
    OPERATE("call", "format", "access", "controls", "log", "bucket", "operate"),
    PROBE("call", "probe");

    final String source;
    final String sha;

    Script(String... files) {
        StringBuilder joined = new StringBuilder();
        for (String file : files) {
            try (InputStream in = Objects.requireNonNull(Script.class.getResourceAsStream(file + ".lua"), file)) {
                joined.append(new String(in.readAllBytes(), StandardCharsets.UTF_8));
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
        this.source = joined.toString();
        this.sha = Base16.digest(source.getBytes(StandardCharsets.UTF_8));
    }
}
