package dev.ratelimit.benchmarks;

import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/** Samples by row and column, printed as medians with their spread. */
final class Results {

    private final String title;
    private final Set<String> columns = new LinkedHashSet<>();
    private final Map<String, Map<String, List<Double>>> rows = new LinkedHashMap<>();
    private final List<String> ratios = new ArrayList<>();

    Results(String title) {
        this.title = title;
    }

    void add(String row, String column, double sample) {
        columns.add(column);
        rows.computeIfAbsent(row, name -> new LinkedHashMap<>())
                .computeIfAbsent(column, name -> new ArrayList<>())
                .add(sample);
    }

    double median(String row, String column) {
        List<Double> sorted = sorted(row, column);
        return (sorted.get(sorted.size() / 2) + sorted.get((sorted.size() - 1) / 2)) / 2;
    }

    /** Adds a line with the ratio of two rows' medians. */
    void ratio(String column, String row, String otherRow) {
        ratios.add("- %s: %s / %s = %sx"
                .formatted(column, row, otherRow, number(median(row, column) / median(otherRow, column))));
    }

    void print() {
        System.out.printf(
                "%n### %s%n%n| | %s |%n|%s%n", title, String.join(" | ", columns), "---|".repeat(columns.size() + 1));
        for (String row : rows.keySet()) {
            List<String> cells =
                    columns.stream().map(column -> cell(row, column)).toList();
            System.out.printf("| %s | %s |%n", row, String.join(" | ", cells));
        }
        System.out.println();
        ratios.forEach(System.out::println);
        System.out.flush();
    }

    private String cell(String row, String column) {
        List<Double> sorted = sorted(row, column);
        if (sorted.size() < 2) {
            return sorted.isEmpty() ? "" : number(sorted.get(0));
        }
        return "%s (%s to %s)"
                .formatted(number(median(row, column)), number(sorted.get(0)), number(sorted.get(sorted.size() - 1)));
    }

    private List<Double> sorted(String row, String column) {
        List<Double> samples = new ArrayList<>(rows.getOrDefault(row, Map.of()).getOrDefault(column, List.of()));
        Collections.sort(samples);
        return samples;
    }

    private static String number(double value) {
        return String.format(Locale.ROOT, value >= 100 ? "%,.0f" : value >= 10 ? "%.1f" : "%.2f", value);
    }
}
