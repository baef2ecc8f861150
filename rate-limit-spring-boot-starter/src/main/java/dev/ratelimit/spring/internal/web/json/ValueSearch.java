package dev.ratelimit.spring.internal.web.json;

import dev.ratelimit.internal.text.LetterCase;
import java.io.IOException;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Follows a dotted name through a body's first value, building nothing on the way. */
final class ValueSearch {

    private final Tokens tokens;
    private final Dialect dialect;
    private final @Nullable Locale caseFolding;
    private final String[] path;

    private ValueSearch(Tokens tokens, Dialect dialect, String name) {
        this.tokens = tokens;
        this.dialect = dialect;
        this.caseFolding = dialect.caseFolding();
        this.path = (caseFolding == null ? name : LetterCase.lowerOwn(name, caseFolding)).split("\\.", -1);
    }

    static @Nullable String find(Tokens tokens, Dialect dialect, String name) throws IOException {
        return new ValueSearch(tokens, dialect, name).inValue(tokens.next(), 0);
    }

    private boolean isWanted(String name, int depth) {
        return caseFolding == null ? name.equals(path[depth]) : LetterCase.lowersTo(name, path[depth], caseFolding);
    }

    /** Consumes the value that begins with the token, and to which {@code depth} names have led. */
    private @Nullable String inValue(Tokens.Token first, int depth) throws IOException {
        if (first != Tokens.Token.ARRAY || !dialect.unwrapsArrays()) {
            return inPlainValue(first, depth);
        }
        String found = null;
        int items = 0;
        for (Tokens.Token item = tokens.next(); item != Tokens.Token.END; item = tokens.next()) {
            found = inPlainValue(item, depth);
            items++;
        }
        return items == 1 ? found : null;
    }

    private @Nullable String inPlainValue(Tokens.Token first, int depth) throws IOException {
        if (first == Tokens.Token.SCALAR && depth == path.length) {
            return tokens.text();
        }
        if (first == Tokens.Token.OBJECT && depth < path.length) {
            return inObject(depth);
        }
        tokens.skipChildren();
        return null;
    }

    /** The last of a repeated name stands, even if it holds nothing. */
    private @Nullable String inObject(int depth) throws IOException {
        String found = null;
        while (tokens.next() == Tokens.Token.NAME) {
            boolean wanted = isWanted(tokens.text(), depth);
            Tokens.Token first = tokens.next();
            if (wanted) {
                found = inValue(first, depth + 1);
            } else {
                tokens.skipChildren();
            }
        }
        return found;
    }
}
