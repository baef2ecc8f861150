package dev.ratelimit.internal.match;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.testing.Rules;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A body that cannot be read must never leave a rule's requests uncounted. */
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

        @Override
        public BodyProblem jsonProblem(List<Placeholder> reads) {
            return bodyTooLarge ? BodyProblem.TOO_LARGE : null;
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aRequestIsMarkedToBeRefused(boolean tooLarge) {
        Matches matches =
                RULES.start(new Unreadable(tooLarge), Stage.AUTHENTICATED).withBody();

        assertThat(matches.all()).isEmpty();
        assertThat(matches.bodyProblem()).isEqualTo(tooLarge ? BodyProblem.TOO_LARGE : BodyProblem.NOT_KEPT);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aServicesCallIsChargedToTheAddress(boolean tooLarge) {
        assertThat(RULES.matchCall(new Unreadable(tooLarge), RULES.rules()))
                .extracting(Match::key)
                .containsExactly("ip=192.0.2.7");
    }
}
