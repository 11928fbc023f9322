# Snakemake applies this to every run of the workflow.
keep-going: true  # a broken dataset fails alone
rerun-triggers: [params]  # each rule's digest; dates of files and scripts do not count
rerun-incomplete: true  # a killed run resumes with the same command
nolock: true  # the workflow takes a lock of its own, which a killed run does not leave behind
scheduler: greedy  # the default one takes longer than these jobs do
