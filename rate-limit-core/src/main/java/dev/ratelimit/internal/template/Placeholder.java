package dev.ratelimit.internal.template;

import dev.ratelimit.internal.text.LetterCase;

/**
 * One thing that a template reads from a request.
 *
 * @param name what follows the dot, the application's own name, or a capture's number
 * @param secret whether the value is a credential, to be stored and shown only as a digest
 * @param needsUser whether the value is known only after authentication
 */
public record Placeholder(Kind kind, String name, boolean secret, boolean needsUser) {

    /** Where a value comes from. A row is all that the parser needs; each kind of request then reads the value. */
    public enum Kind {
        IP(Notation.WORD, Scope.REQUEST),
        USER(Notation.WORD, Scope.USER),
        METHOD(Notation.WORD, Scope.REQUEST),
        PATH(Notation.WORD, Scope.REQUEST),
        HOST(Notation.WORD, Scope.REQUEST),
        ROUTE(Notation.WORD, Scope.REQUEST),
        HEADER(Notation.WORD_AND_NAME, Scope.REQUEST),
        PARAM(Notation.WORD_AND_NAME, Scope.REQUEST),
        FORM(Notation.WORD_AND_NAME, Scope.REQUEST),
        COOKIE(Notation.WORD_AND_NAME, Scope.REQUEST),
        CLAIM(Notation.WORD_AND_NAME, Scope.USER),
        VAR(Notation.WORD_AND_NAME, Scope.RULE),
        JSON(Notation.WORD_AND_NAME, Scope.RULE),
        ARG(Notation.WORD_AND_NAME, Scope.RULE),
        CUSTOM(Notation.NAME, Scope.REQUEST),
        CAPTURE(Notation.NAME, Scope.RULE);

        private final Notation notation;
        private final Scope scope;

        Kind(Notation notation, Scope scope) {
            this.notation = notation;
            this.scope = scope;
        }

        Notation notation() {
            return notation;
        }

        String word() {
            return LetterCase.lower(name());
        }

        boolean needsUser() {
            return scope == Scope.USER;
        }

        /** Tells whether the value is read only once a rule has matched, so that no signature can use it. */
        public boolean onlyInKeys() {
            return scope == Scope.RULE;
        }
    }

    /** How a kind is written: {@code {ip}}, {@code {header.NAME}}, or by its name alone, as {@code {0}}. */
    enum Notation {
        WORD,
        WORD_AND_NAME,
        NAME
    }

    /** What must be known before a kind has a value. */
    private enum Scope {
        REQUEST,
        USER,
        RULE
    }

    /** Returns it as it is written between braces. */
    @Override
    public String toString() {
        if (kind.notation() == Notation.NAME) {
            return name;
        }
        return kind.word() + (name.isEmpty() ? "" : "." + name);
    }
}
