from snakemake.utils import min_version

from glancing.workflow.session import Session

min_version("9.27")

session = Session(config, workflow.overwrite_configfiles, workflow.is_main_process)


rule all:
    input:
        session.targets,


include: "rules/common.smk"
include: "rules/ingest.smk"
include: "rules/smooth.smk"
include: "rules/transfer.smk"
include: "rules/fit.smk"
include: "rules/report.smk"
