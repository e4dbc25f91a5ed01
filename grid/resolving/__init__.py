"""From a job's tables to a `Job`, with the checks that span several of them."""
