"""From settings to cases, a closure, forward models and a learner."""
