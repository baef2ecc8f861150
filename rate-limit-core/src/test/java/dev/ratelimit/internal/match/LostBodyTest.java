package dev.ratelimit.internal.match;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.testing.Rules;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A body that cannot be read must never leave a rule's guesses uncounted. */
class LostBodyTest {

    private static final RuleSet RULES = Rules.of("rules: [{name: r, limit: 1/1m, bucket-key: '{json.id}'}]");

    private record Unreadable(String method, String rawPath, IpAddress address, boolean bodyTooLarge)
            implements RequestView {
        Unreadable(boolean tooLarge) {
            this("POST", "/", IpAddress.parse("192.0.2.7"), tooLarge);
        }

        @Override
        public String value(Placeholder placeholder) {
            return null;
        }

        @Override
        public boolean lostAnyOf(List<Placeholder> reads) {
            return !bodyTooLarge;
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aRequestIsMarkedToBeRefused(boolean tooLarge) {
        RuleMatcher matcher = RULES.matcher(new Unreadable(tooLarge));
        assertThat(matcher.advance(Stage.AUTHENTICATED)).isEmpty();
        assertThat(matcher.bodyTooLarge()).isEqualTo(tooLarge);
        assertThat(matcher.bodyLost()).isEqualTo(!tooLarge);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aServicesCallIsChargedToTheAddress(boolean tooLarge) {
        RuleMatcher matcher = RULES.callMatcher(new Unreadable(tooLarge));
        assertThat(matcher.annotations(RULES.rules())).extracting(Match::key).containsExactly("ip=192.0.2.7");
        assertThat(matcher.bodyTooLarge() || matcher.bodyLost()).isFalse();
    }
}
