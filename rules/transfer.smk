# A table's name ends with the digest of its content, so it is never outdated.
rule tabulate_transfer:
    output:
        table=session.plan.table_path("{table}"),
    log:
        session.plan.log_path("{table}"),
    threads: 1  # enough for seconds of work; scattering uses what --set-threads gives it
    resources:
        mem_mb=700,
        runtime=10,
    shell:
        session.command("tabulate_transfer", "{wildcards.table}")
