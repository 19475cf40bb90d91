"""What is measured in a flow, and the files that hold measurements."""
