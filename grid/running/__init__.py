"""Planning a job, running its slices and reducing them."""
