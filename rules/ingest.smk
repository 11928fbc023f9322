rule ingest_data:
    input:
        unpack(session.inputs("ingest_data")),
    output:
        **session.outputs("ingest_data"),
    log:
        session.log("ingest_data"),
    group:
        "{dataset}"
    resources:
        mem_mb=1000,
        runtime=2,
    params:
        digest=session.digest("ingest_data"),
    shell:
        session.command("ingest_data", "{wildcards.dataset} {params.digest}")
