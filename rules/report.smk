rule report_dataset:
    input:
        unpack(session.inputs("report_dataset")),
    output:
        **session.outputs("report_dataset"),
    log:
        session.log("report_dataset"),
    group:
        "{dataset}"
    resources:
        mem_mb=700,
        runtime=3,
    params:
        digest=session.digest("report_dataset"),
    shell:
        session.command("report_dataset", "{wildcards.dataset} {params.digest}")


rule summarise_datasets:
    input:
        session.summary_inputs,
    output:
        **session.plan.summary_outputs,
    log:
        session.plan.log_path("summarise_datasets"),
    localrule: True
    params:
        digest=lambda wildcards: session.plan.summary_digest,
    shell:
        session.command("summarise_datasets", "{params.digest}")
