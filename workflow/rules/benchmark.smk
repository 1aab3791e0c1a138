import os

BENCHMARK = config["benchmark"]
BENCHMARK["markets"] = [name for name in BENCHMARK["markets"] if name not in DROPPED_MARKETS] or [
    MAIN_MARKET
]
refuse(unknown_markets(config, "benchmark.markets", BENCHMARK["markets"]))
BENCHMARK_MODELS = expand("<results>/markets/{market}.json", market=BENCHMARK["markets"])
# Snakemake lowers this to the cores that it has.
BENCHMARK_THREADS = os.cpu_count() or 1


# Each job computes on one core but claims them all, so that nothing runs beside it.
rule time_engines:
    """Time both engines and a cold HiGHS loop on the same problems."""
    input:
        models=BENCHMARK_MODELS,
        kernel=KERNEL,
        code=modules("study.benchmark.engines"),
    output:
        table="<results>/tables/benchmark_engines_timing.csv",
    log:
        "<results>/logs/time_engines.log",
    threads: BENCHMARK_THREADS
    resources:
        mem_mb=memory(1e4 * BENCHMARK["n_scenarios"]),
        runtime=minutes(4 * BENCHMARK["cold_seconds"] + 60 * BENCHMARK["repeats"]),
    params:
        design=BENCHMARK,
    script:
        RUN


rule time_large_samples:
    """Time randomized removal as the sample grows, and measure its memory."""
    input:
        model=BENCHMARK_MODELS[0],
        kernel=KERNEL,
        code=modules("study.benchmark.scale"),
    output:
        table="<results>/tables/benchmark_scale_timing.csv",
    log:
        "<results>/logs/time_large_samples.log",
    threads: BENCHMARK_THREADS
    resources:
        mem_mb=memory(
            3 * max(BENCHMARK["scale_sizes"]) * n_assets(MARKETS[BENCHMARK["markets"][0]])
        ),
        runtime=minutes(3e-6 * sum(BENCHMARK["scale_sizes"]) * BENCHMARK["repeats"]),
    params:
        design=BENCHMARK,
    script:
        RUN


rule time_field_cases:
    """Time the default search on problems of many kinds."""
    input:
        code=modules("study.benchmark.field"),
    output:
        table="<results>/tables/benchmark_field_timing.csv",
    log:
        "<results>/logs/time_field_cases.log",
    threads: BENCHMARK_THREADS
    resources:
        mem_mb=memory(2e8),
        runtime=minutes(20 * len(BENCHMARK["field_cases"])),
    params:
        cases=BENCHMARK["field_cases"],
    script:
        RUN


rule time_best_rule:
    """Time the removal rule "best" beside its rivals."""
    input:
        kernel=KERNEL,
        code=modules("study.benchmark.best_rule"),
    output:
        table="<results>/tables/benchmark_best_timing.csv",
    log:
        "<results>/logs/time_best_rule.log",
    threads: BENCHMARK_THREADS
    resources:
        mem_mb=memory(2e8),
        runtime=minutes(120 * BENCHMARK["repeats"]),
    params:
        repeats=BENCHMARK["repeats"],
    script:
        RUN


rule time_sparse_dispatch:
    """Time a large sparse program beside one deterministic solve of it."""
    input:
        code=modules("study.benchmark.sparse_dispatch"),
    output:
        table="<results>/tables/benchmark_sparse_timing.csv",
    log:
        "<results>/logs/time_sparse_dispatch.log",
    threads: BENCHMARK_THREADS
    resources:
        mem_mb=memory(2e8),
        runtime=minutes(60),
    params:
        n_units=250,
        n_periods=200,
        n_scenarios=20_000,
        risk=0.05,
    script:
        RUN


rule benchmark:
    """All the tables of timings."""
    input:
        rules.time_engines.output,
        rules.time_large_samples.output,
        rules.time_field_cases.output,
        rules.time_best_rule.output,
        rules.time_sparse_dispatch.output,
