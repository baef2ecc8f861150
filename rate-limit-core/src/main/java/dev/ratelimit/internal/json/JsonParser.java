package dev.ratelimit.internal.json;

import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

final class JsonParser {

    private static final int MAX_DEPTH = 32;
    private static final int MAX_NUMBER_LENGTH = 64;
    private static final int MAX_EXPONENT_DIGITS = 3;
    private static final int END = -1;

    private final String text;
    private int position;

    JsonParser(String text) {
        this.text = text;
    }

    @Nullable
    Object document() {
        accept('\uFEFF');
        Object value = value(0);
        skipSpace();
        if (peek() != END) {
            throw expected("the end of the text");
        }
        return value;
    }

    private @Nullable Object value(int depth) {
        if (depth > MAX_DEPTH) {
            throw expected("at most " + MAX_DEPTH + " levels of nesting");
        }
        skipSpace();
        return switch (peek()) {
            case '{' -> object(depth + 1);
            case '[' -> array(depth + 1);
            case '"' -> string();
            case 't' -> word("true", true);
            case 'f' -> word("false", false);
            case 'n' -> word("null", null);
            default -> number();
        };
    }

    private Map<String, @Nullable Object> object(int depth) {
        Map<String, @Nullable Object> object = new LinkedHashMap<>();
        position++;
        if (acceptToken('}')) {
            return object;
        }
        do {
            skipSpace();
            String key = string();
            if (object.containsKey(key)) {
                throw expected("no key twice");
            }
            require(':', "':'");
            object.put(key, value(depth));
        } while (acceptToken(','));
        require('}', "',' or '}'");
        return object;
    }

    private List<@Nullable Object> array(int depth) {
        List<@Nullable Object> array = new ArrayList<>();
        position++;
        if (acceptToken(']')) {
            return array;
        }
        do {
            array.add(value(depth));
        } while (acceptToken(','));
        require(']', "',' or ']'");
        return array;
    }

    private String string() {
        if (!accept('"')) {
            throw expected("a string in double quotes");
        }
        StringBuilder unescaped = null;
        while (true) {
            int start = position;
            for (int c = peek(); c >= ' ' && c != '"' && c != '\\'; c = peek()) {
                position++;
            }
            int end = position;
            if (accept('"')) {
                return unescaped == null
                        ? text.substring(start, end)
                        : unescaped.append(text, start, end).toString();
            }
            if (!accept('\\')) {
                throw expected("a closing quote");
            }
            if (unescaped == null) {
                unescaped = new StringBuilder();
            }
            unescaped.append(text, start, end).append(escape());
        }
    }

    private char escape() {
        int simple = "\"\\/bfnrt".indexOf(peek());
        if (simple >= 0) {
            position++;
            return "\"\\/\b\f\n\r\t".charAt(simple);
        }
        if (!accept('u')) {
            throw expected("an escape such as \\n");
        }
        int code = 0;
        for (int i = 0; i < 4; i++) {
            if (!HexFormat.isHexDigit(peek())) {
                throw expected("four hexadecimal digits");
            }
            code = code * 16 + HexFormat.fromHexDigit(text.charAt(position++));
        }
        return (char) code;
    }

    private BigDecimal number() {
        int start = position;
        boolean negative = accept('-');
        if (!accept('0')) {
            digits(negative ? "a digit" : "a value");
        }
        if (accept('.')) {
            digits("a digit");
        }
        if (accept('e') || accept('E')) {
            if (!accept('+')) {
                accept('-');
            }
            if (digits("a digit") > MAX_EXPONENT_DIGITS) {
                throw expected("an exponent of at most " + MAX_EXPONENT_DIGITS + " digits");
            }
        }
        if (position - start > MAX_NUMBER_LENGTH) {
            throw expected("a number of at most " + MAX_NUMBER_LENGTH + " characters");
        }
        return new BigDecimal(text.substring(start, position));
    }

    private int digits(String what) {
        int start = position;
        while (peek() >= '0' && peek() <= '9') {
            position++;
        }
        if (position == start) {
            throw expected(what);
        }
        return position - start;
    }

    private @Nullable Boolean word(String word, @Nullable Boolean value) {
        if (!text.startsWith(word, position)) {
            throw expected("a value");
        }
        position += word.length();
        return value;
    }

    private void require(char token, String what) {
        if (!acceptToken(token)) {
            throw expected(what);
        }
    }

    private boolean acceptToken(char token) {
        skipSpace();
        return accept(token);
    }

    private boolean accept(char c) {
        if (peek() != c) {
            return false;
        }
        position++;
        return true;
    }

    private void skipSpace() {
        for (int c = peek(); c == ' ' || c == '\t' || c == '\n' || c == '\r'; c = peek()) {
            position++;
        }
    }

    private int peek() {
        return position < text.length() ? text.charAt(position) : END;
    }

    private IllegalArgumentException expected(String what) {
        String where = peek() == END ? "at the end of the text" : "at character " + (position + 1);
        return new IllegalArgumentException("not valid JSON " + where + ": expected " + what);
    }
}
