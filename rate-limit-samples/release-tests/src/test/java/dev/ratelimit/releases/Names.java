package dev.ratelimit.releases;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Collection;

/** Compares what two versions offer, by name. */
final class Names {

    private Names() {}

    static void assertKept(Version release, Collection<String> released, Collection<String> current) {
        assertThat(released).as("found in %s", release).isNotEmpty();
        assertThat(released.stream()
                        .filter(name -> !current.contains(name))
                        .sorted()
                        .toList())
                .as("gone since %s", release)
                .isEmpty();
    }
}
