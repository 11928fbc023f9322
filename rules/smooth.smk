rule smooth_curves:
    input:
        unpack(session.inputs("smooth_curves")),
    output:
        **session.outputs("smooth_curves"),
    log:
        session.log("smooth_curves"),
    group:
        "{dataset}"
    resources:
        mem_mb=1000,
        runtime=3,
    params:
        digest=session.digest("smooth_curves"),
    shell:
        session.command("smooth_curves", "{wildcards.dataset} {params.digest}")
