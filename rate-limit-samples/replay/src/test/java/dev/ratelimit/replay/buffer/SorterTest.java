package dev.ratelimit.replay.buffer;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SorterTest {

    @ParameterizedTest
    @CsvSource({"1, 512", "1, 2", "5000, 512", "5000, 7", "16777216, 512"})
    void sortsStablyWhateverTheSizeOfARunAndOfAMerge(int runBytes, int mergedAtOnce) {
        Random random = new Random(runBytes);
        List<Map.Entry<Long, String>> added = new ArrayList<>();
        List<Map.Entry<Long, String>> drained = new ArrayList<>();
        Packer packer = new Packer();
        try (Sorter sorter = new Sorter(runBytes, mergedAtOnce)) {
            for (int i = 0; i < 500; i++) {
                long order = (random.nextInt(40) - 20L) << (random.nextInt(4) * 19);
                String text = i + "é".repeat(i % 100 == 7 ? 8_000 + 400 * (i - 7) : random.nextInt(300));
                packer.number(order);
                packer.text(text);
                sorter.add(order, packer.finish());
                added.add(Map.entry(order, text));
            }
            sorter.drainTo((order, packed) -> {
                assertThat(Packer.readNumber(packed)).isEqualTo(order);
                drained.add(Map.entry(order, Packer.readText(packed)));
            });
        }
        added.sort(Map.Entry.comparingByKey());
        assertThat(drained).isEqualTo(added);
    }
}
