"""The stages, from settings and earlier results to a result. The workflow and `fit` share them.

Each is a module of its own, because a stage reruns when anything that its module imports changes.
"""
