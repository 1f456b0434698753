"""The experiments of the paper. Installed as `splitcore_workflow`."""
