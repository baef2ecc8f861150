package dev.ratelimit.replay.report;

import dev.ratelimit.replay.console.TextFormat;
import java.time.Duration;
import java.util.Locale;
import java.util.stream.IntStream;

/** Draws a timeline as stacked bars. It holds only numbers and times, so nothing needs escaping. */
final class TimelineChart {

    private TimelineChart() {}

    static String of(Timeline timeline) {
        long busiest = IntStream.range(0, timeline.slots())
                .mapToLong(timeline::requests)
                .max()
                .orElse(0);
        if (busiest == 0) {
            return "";
        }
        long top = roundUp(busiest);
        StringBuilder bars = new StringBuilder();
        for (int slot = 0; slot < timeline.slots(); slot++) {
            long requests = timeline.requests(slot);
            long rejected = timeline.rejected(slot);
            bars.append(
                    requests == 0
                            ? "<div></div>"
                            : "<div title=\"" + TextFormat.time(timeline.start(slot)) + ": "
                                    + TextFormat.count(requests, "request") + ", " + TextFormat.number(rejected)
                                    + " rejected\">"
                                    + bar("rejected", rejected, top) + bar("allowed", requests - rejected, top)
                                    + "</div>");
        }
        return """
                <figure><figcaption class="muted"><span>Requests in each %s</span>
                <span><i class="allowed"></i>not rejected <i class="rejected"></i>rejected</span></figcaption>
                <div class="scale muted"><span>%s</span><span>%s</span><span>0</span></div>
                <div class="bars" role="img" aria-label="Requests and rejections over time">%s</div>
                <div class="times muted"><span>%s</span><span>%s</span><span>%s</span></div></figure>
                """.formatted(
                        length(timeline.slotLength()),
                        TextFormat.number(top),
                        TextFormat.number(top / 2),
                        bars,
                        TextFormat.time(timeline.start(0)),
                        TextFormat.time(timeline.start(0)
                                .plus(timeline.slotLength()
                                        .multipliedBy(timeline.slots())
                                        .dividedBy(2))),
                        TextFormat.time(timeline.start(timeline.slots())));
    }

    private static String bar(String style, long value, long top) {
        return value == 0
                ? ""
                : String.format(
                        Locale.ROOT, "<i class=\"%s\" style=\"height:%.1f%%\"></i>", style, 100.0 * value / top);
    }

    /** Returns a round number whose half is round too. */
    private static long roundUp(long value) {
        long step = 2;
        while (step * 20 <= value) {
            step *= 10;
        }
        return (value + step - 1) / step * step;
    }

    private static String length(Duration slot) {
        String words = slot.toDays() > 0
                ? TextFormat.count(slot.toDays(), "day")
                : slot.toHours() > 0
                        ? TextFormat.count(slot.toHours(), "hour")
                        : slot.toMinutes() > 0
                                ? TextFormat.count(slot.toMinutes(), "minute")
                                : TextFormat.count(slot.toSeconds(), "second");
        return words.replaceFirst("^1 ", "");
    }
}
