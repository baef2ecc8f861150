package dev.ratelimit.spring.internal.method;

import java.util.Set;
import java.util.stream.Stream;

/** Recognises the types of optional libraries without loading any. */
final class Supertypes {

    private Supertypes() {}

    /** Tells whether a type is, extends or implements one with such a name. */
    static boolean include(Class<?> type, Set<String> names) {
        return names.contains(type.getName())
                || Stream.concat(Stream.of(type.getInterfaces()), Stream.ofNullable(type.getSuperclass()))
                        .anyMatch(parent -> include(parent, names));
    }
}
