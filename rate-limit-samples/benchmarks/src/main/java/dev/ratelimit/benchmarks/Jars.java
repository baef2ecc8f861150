package dev.ratelimit.benchmarks;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The other modules' jars, each run in a JVM of its own with a 512 MB heap. */
final class Jars {

    private Jars() {}

    /** The POM passes each jar's place as a system property of the jar's name. */
    static ProcessBuilder command(String jar, List<String> arguments) {
        return command(null, jar, arguments);
    }

    /** Returns the home of a JDK that has virtual threads, if one was named. */
    static @Nullable String newerJdk() {
        String home = System.getProperty("jdk25.home", "");
        return home.isBlank() ? null : home;
    }

    static ProcessBuilder command(@Nullable String jdk, String jar, List<String> arguments) {
        List<String> command = new ArrayList<>(List.of(
                Path.of(jdk == null ? System.getProperty("java.home") : jdk, "bin", "java")
                        .toString(),
                "-Xms512m",
                "-Xmx512m",
                "-XX:+AlwaysPreTouch",
                "-jar",
                Objects.requireNonNull(System.getProperty(jar), jar)));
        command.addAll(arguments);
        return new ProcessBuilder(command);
    }
}
