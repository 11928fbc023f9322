rule report_dataset:
    """Draw a dataset's figures, and write its page and its numbers."""
    input:
        measured=current(rules.ingest_data.output.measured),
        smoothed=current(rules.smooth_curves.output.smoothed),
        decay=current(rules.fit_decay.output.decay),
        published=current(*rules.fit_published.output),
        joint=current(rules.fit_joint.output.joint),
        pressure=current(rules.assess_pressure.output.pressure),
        tables=transfer_tables,
    output:
        figures=directory(STORE / "{dataset}/figures-{digest}"),
        page=report(
            STORE / "{dataset}/report-{digest}.html",
            category="Datasets",
            labels={"dataset": "{dataset}"},
        ),
        budget=STORE / "{dataset}/budget-{digest}.tex",
        record=STORE / "{dataset}/result-{digest}.json",
    log:
        STORE / "{dataset}/report_dataset-{digest}.log",
    group:
        "{dataset}"
    resources:
        mem_mb=growing(1000),
        runtime=growing(3),
    params:
        script=script("report_dataset"),
    shell:
        RUN_SCRIPT


rule summarise_datasets:
    """Gather all the datasets in one table and one page, with the cause of each failure."""
    input:
        records=lambda wildcards: undated(plan.record_files.values()),
    output:
        calibration=multiext(f"{STORE}/_overview/calibration-{{digest}}", ".csv", ".json", ".tex"),
        combined=multiext(f"{STORE}/_overview/combined-{{digest}}", ".csv", ".tex"),
        table=report(
            STORE / "_overview/summary-{digest}.csv",
            category="Overview",
            labels={"file": "summary"},
        ),
        figures=directory(STORE / "_overview/figures-{digest}"),
        page=report(
            STORE / "_overview/report-{digest}.html", category="Overview", labels={"file": "page"}
        ),
    log:
        STORE / "_overview/summarise_datasets-{digest}.log",
    localrule: True
    params:
        script=script("summarise_datasets", lambda wildcards: OVERVIEW),
    shell:
        RUN_SCRIPT
