rule fit_decay:
    """Fit the loss rate of data at one depth."""
    input:
        measured=current(rules.ingest_data.output.measured),
    output:
        decay=STORE / "{dataset}/fit_decay-{digest}.nc",
    log:
        STORE / "{dataset}/fit_decay-{digest}.log",
    group:
        "{dataset}"
    threads: lambda wildcards: int(workflow.local_exec)  # too brief to reserve a cluster's core
    resources:
        mem_mb=growing(500),
        runtime=growing(2),
    params:
        script=script("fit_decay"),
    shell:
        RUN_SCRIPT


rule fit_published:
    """Fit Γ with the paper's three methods."""
    input:
        measured=current(rules.ingest_data.output.measured),
        smoothed=current(rules.smooth_curves.output.smoothed),
        tables=transfer_tables,
    output:
        raw=STORE / "{dataset}/fit_raw-{digest}.nc",
        smoothed=STORE / "{dataset}/fit_smoothed-{digest}.nc",
        extrapolated=STORE / "{dataset}/fit_extrapolated-{digest}.nc",
    log:
        STORE / "{dataset}/fit_published-{digest}.log",
    group:
        "{dataset}"
    resources:
        mem_mb=growing(700),
        runtime=growing(2),
    params:
        script=script("fit_published"),
    shell:
        RUN_SCRIPT


rule fit_joint:
    """Fit Γ and f_0 to all hold times at once."""
    input:
        measured=current(rules.ingest_data.output.measured),
        tables=transfer_tables,
        orbits=traced_orbits,
        baseline=baseline_fit,
    output:
        joint=STORE / "{dataset}/fit_joint-{digest}.nc",
    log:
        STORE / "{dataset}/fit_joint-{digest}.log",
    group:
        "{dataset}"
    resources:
        mem_mb=growing(700),
        runtime=growing(3),
    params:
        script=script("fit_joint"),
    shell:
        RUN_SCRIPT


rule assess_pressure:
    """Turn Γ into a pressure with its budget, and check the paper's assumptions."""
    input:
        measured=current(rules.ingest_data.output.measured),
        joint=current(rules.fit_joint.output.joint),
        tables=transfer_tables,
        baseline=baseline_fit,
    output:
        pressure=STORE / "{dataset}/pressure-{digest}.nc",
    log:
        STORE / "{dataset}/assess_pressure-{digest}.log",
    group:
        "{dataset}"
    resources:
        mem_mb=growing(700),
        runtime=growing(2),
    params:
        script=script("assess_pressure"),
    shell:
        RUN_SCRIPT
