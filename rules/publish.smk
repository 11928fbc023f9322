rule publish_results:
    """Copy the current files to their plain names, withdraw all others, and fail if a dataset did."""
    input:
        lambda wildcards: undated(plan.stored_files),
    output:
        touch(STORE / "published-{run}"),
    localrule: True
    run:
        if failures := session.publish():
            raise WorkflowError("\n".join(failures))


rule publish_file:
    """Bring one file of the results up to date, when it is asked for by name."""
    input:
        stored=lambda wildcards: undated(plan.behind(wildcards.file)),
        outdated=lambda wildcards: plan.newer_than_outdated(wildcards.file),
    output:
        RESULTS / "{file}",
    wildcard_constraints:
        file=plan.file_pattern,
    localrule: True
    run:
        session.publish_file(wildcards.file)


if DELETING:

    rule list_copies:
        """Tell --delete-all-output of the copies, and of stored files that are no longer current."""
        output:
            STORE / "copies",
            [directory(path) if path.is_dir() else path for path in plan.written()],
