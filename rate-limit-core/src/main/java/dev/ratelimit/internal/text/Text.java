package dev.ratelimit.internal.text;

/** Makes a stranger's text safe to show. */
public final class Text {

    private static final int MAX_LENGTH = 300;

    private Text() {}

    /** Returns the text on one line and cut to 300 characters, with control and invisible characters escaped. */
    public static String printable(String text) {
        StringBuilder out = new StringBuilder();
        text.codePoints().limit(MAX_LENGTH).forEach(point -> {
            switch (Character.getType(point)) {
                case Character.CONTROL,
                        Character.FORMAT,
                        Character.SURROGATE,
                        Character.LINE_SEPARATOR,
                        Character.PARAGRAPH_SEPARATOR -> out.append(String.format("\\u%04x", point));
                default -> out.appendCodePoint(point);
            }
        });
        return text.codePointCount(0, text.length()) > MAX_LENGTH ? out + "..." : out.toString();
    }
}
