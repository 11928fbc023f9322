# A table's name ends with the digest of its content, so it is never outdated.
rule tabulate_transfer:
    output:
        table=session.plan.table_path("{table}"),
    log:
        session.results + "/logs/{table}.log",
    threads: lambda wildcards: 2 if "-scattering-" in wildcards.table else 1
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        session.command("tabulate_transfer", "{wildcards.table}")
