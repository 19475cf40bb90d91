"""Archives, threads, profiling, precision and memory. Nothing here knows what a flow is."""
