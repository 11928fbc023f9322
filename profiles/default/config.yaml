# Snakemake applies this to every run of the workflow. A file that exists is whole, so Snakemake's
# markers of incomplete jobs have no say.
ignore-incomplete: true  # a killed run resumes with the same command
rerun-incomplete: true  # for --report and --delete-all-output, which do not heed the line above
keep-incomplete: true  # a submission that runs out of time keeps the fits that it finished
keep-going: true  # a job that is killed stops its own dataset only
nolock: true  # the workflow takes a lock of its own, which a killed run does not leave behind
force-use-threads: true  # `run:` then needs no second Snakemake
scheduler: greedy  # the default one takes longer than these jobs do
