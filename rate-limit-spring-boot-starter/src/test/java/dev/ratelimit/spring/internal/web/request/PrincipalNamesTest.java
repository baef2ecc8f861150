package dev.ratelimit.spring.internal.web.request;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.yaml.snakeyaml.Yaml;

class PrincipalNamesTest {

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {username: '42'}            | 42
            {username: null, id: 42}    | id=42
            {username: '', id: 42}      | id=42
            {username: null, sub: '42'} | sub=42
            {id: 42}                    | 42
            {id: 42, email: null}       | 42
            {username: [a], id: 42}     | 42
            {username: null}            |
            """)
    void aMapNamesTheSourceOfANameThatStandsInForAnEmptyOne(String map, String name) {
        assertThat(PrincipalNames.of(new Yaml().<Map<?, ?>>load(map))).isEqualTo(name);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            {sub: ann}                  | ann
            {client_id: ann}            | ann
            {sub: null, client_id: ann} | client_id=ann
            """)
    void soDoTheClaimsOfAToken(String claims, String name) {
        assertThat(PrincipalNames.ofClaims(new Yaml().load(claims))).isEqualTo(name);
    }
}
