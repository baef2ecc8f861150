package dev.ratelimit.benchmarks;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** The other modules' jars, each run in a JVM of its own with a 512 MB heap. */
final class Jars {

    private Jars() {}

    /** The POM passes each jar's place as a system property of the jar's name. */
    static ProcessBuilder command(String jar, List<String> arguments) {
        List<String> command = new ArrayList<>(List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-Xms512m",
                "-Xmx512m",
                "-XX:+AlwaysPreTouch",
                "-jar",
                Objects.requireNonNull(System.getProperty(jar), jar)));
        command.addAll(arguments);
        return new ProcessBuilder(command);
    }
}
