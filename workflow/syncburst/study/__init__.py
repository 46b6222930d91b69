"""What the workflow needs around the stages: settings, reruns and jobs."""
