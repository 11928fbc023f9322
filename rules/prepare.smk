# The steps of a dataset form one group, which is one submission on a cluster.


# The raw files count in the digest. They are no inputs, as a missing one would stop all datasets.
rule ingest_data:
    """Read a dataset's raw files, and combine their repeats."""
    output:
        measured=STORE / "{dataset}/measured-{digest}.nc",
    log:
        STORE / "{dataset}/ingest_data-{digest}.log",
    group:
        "{dataset}"
    resources:
        mem_mb=growing(1000),
        runtime=growing(2),
    params:
        script=script("ingest_data"),
    shell:
        RUN_SCRIPT


rule smooth_curves:
    """Smooth each hold time's curve with a Gaussian process."""
    input:
        measured=current(rules.ingest_data.output.measured),
    output:
        smoothed=STORE / "{dataset}/smoothed-{digest}.nc",
    log:
        STORE / "{dataset}/smooth_curves-{digest}.log",
    group:
        "{dataset}"
    resources:
        mem_mb=growing(1000),
        runtime=growing(3),
    params:
        script=script("smooth_curves"),
    shell:
        RUN_SCRIPT


rule tabulate_transfer:
    """Tabulate P_t for one sensor, gas and temperature, for all the datasets that need it."""
    output:
        table=RESULTS / "tables/{pair}-{digest}.nc",
    log:
        RESULTS / "logs/{pair}-{digest}.log",
    wildcard_constraints:
        pair=r"[^/]+-(universal|scattering|table)",
    threads: 1  # enough for seconds of work; scattering uses what --set-threads gives it
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    params:
        script=script("tabulate_transfer"),
    shell:
        RUN_SCRIPT


rule trace_orbits:
    """Follow atoms through collisions and an RF knife, for all the datasets with that trap."""
    input:
        tables=transfer_tables,
    output:
        orbits=RESULTS / "tables/orbits-{digest}.nc",
    log:
        RESULTS / "logs/orbits-{digest}.log",
    threads: 1  # it uses what --set-threads gives it
    resources:
        mem_mb=growing(1500),
        runtime=growing(10),
    params:
        script=script("trace_orbits"),
    shell:
        RUN_SCRIPT
