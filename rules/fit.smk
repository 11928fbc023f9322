rule fit_published:
    input:
        unpack(session.inputs("fit_published")),
    output:
        **session.outputs("fit_published"),
    log:
        session.log("fit_published"),
    group:
        "{dataset}"
    resources:
        mem_mb=700,
        runtime=2,
    params:
        digest=session.digest("fit_published"),
    shell:
        session.command("fit_published", "{wildcards.dataset} {params.digest}")


rule fit_joint:
    input:
        unpack(session.inputs("fit_joint")),
    output:
        **session.outputs("fit_joint"),
    log:
        session.log("fit_joint"),
    group:
        "{dataset}"
    resources:
        mem_mb=700,
        runtime=3,
    params:
        digest=session.digest("fit_joint"),
    shell:
        session.command("fit_joint", "{wildcards.dataset} {params.digest}")


rule assess_pressure:
    input:
        unpack(session.inputs("assess_pressure")),
    output:
        **session.outputs("assess_pressure"),
    log:
        session.log("assess_pressure"),
    group:
        "{dataset}"
    resources:
        mem_mb=500,
        runtime=2,
    params:
        digest=session.digest("assess_pressure"),
    shell:
        session.command("assess_pressure", "{wildcards.dataset} {params.digest}")
