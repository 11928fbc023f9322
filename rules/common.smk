# What each step reads and writes is listed in glancing/workflow/steps.py. The steps of a dataset
# form one group, which is one submission on a cluster.


wildcard_constraints:
    dataset=r"[\w.-]+",
    table=r"[\w-]+",


onstart:
    session.start()


onsuccess:
    session.finish(succeeded=True)


onerror:
    session.finish(succeeded=False)


rule mark_outdated:
    output:
        temp(touch(session.trigger)),
    localrule: True
